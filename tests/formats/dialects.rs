//! Files as particular loggers and services write them.

use habstore::formats::DateOrder;

use crate::common::{auto, batch, reads, reads_with, refuses, utf16};

#[test]
fn campbell_toa5() {
    let file = r#""TOA5","Ridge","CR300","77","CR300.Std.10","CPU:ridge.CR300","4711","Hourly"
"TIMESTAMP","RECORD","Soil_Avg","Gust_TMx"
"TS","RN","Deg C",""
"","","Avg","TMx"
"2022-03-01 23:00:00",8,4.25,"2022-03-01 22:17:00"
"2022-03-01 24:00:00",9,"NAN","2022-03-01 23:40:00"
"#;
    let rows = ["2022-03-01T23:00:00,8,4.25,2022-03-01T22:17:00", "2022-03-02T00:00:00,9,NaN,2022-03-01T23:40:00"];
    reads(file, &["TIMESTAMP,RECORD,Soil_Avg,Gust_TMx", rows[0], rows[1]]);
    assert_eq!(batch(file, &auto()).schema().field(2).metadata()["unit"], "Deg C");
}

#[test]
fn onset_hobo() {
    let file = "\u{feff}\"Plot Title: pond\"\n\"#\",\"Date Time, GMT-05:00\",\"Temp, °F\",\"Stopped\"\n\
                1,03/04/21 12:00:00 AM,41.5\n2,03/04/21 12:30:00 PM,44.25\n3,03/04/21 01:00:00 PM,,Logged\n";
    refuses(file, &["line 3", "03/04/21", "--date-order mdy"]);
    let header = "\"Date Time, GMT-05:00\",#,\"Temp, °F\",Stopped";
    let rows = ["2021-03-04T05:00:00Z,1,41.5,", "2021-03-04T17:30:00Z,2,44.25,", "2021-03-04T18:00:00Z,3,,Logged"];
    reads_with(&auto().date_order(DateOrder::Mdy), file, &[header, rows[0], rows[1], rows[2]]);
}

#[test]
fn european_spreadsheet_with_dotted_clocks_and_empty_margins() {
    let file = "Date;Time;NO2;RH;;\n19/08/2021;07.00.00;3,5;-200;;\n19/08/2021;08.00.00;4;61;;\n;;;;;\n;;;;;\n";
    reads(file, &["time,NO2,RH", "2021-08-19T07:00:00,3.5,-200", "2021-08-19T08:00:00,4.0,61"]);
}

#[test]
fn household_meter_with_question_marks() {
    let file = "Date;Time;kW;Sub\r\n23/2/2012;09:59:00;0.412;2.000\r\n23/2/2012;10:00:00;?;\r\n";
    reads(file, &["time,kW,Sub", "2012-02-23T09:59:00,0.412,2.0", "2012-02-23T10:00:00,,"]);
}

#[test]
fn weather_station_in_latin_1() {
    let file = b"Date Time,Rad (W/m\xb2),PAR (\xb5mol)\r\n03.04.2023 06:10:00,12.5,30\r\n";
    reads(file, &["Date Time,Rad (W/m²),PAR (µmol)", "2023-04-03T06:10:00,12.5,30"]);
    assert_eq!(batch(file, &auto()).schema().field(1).metadata()["unit"], "W/m²");
}

#[test]
fn ndbc_buoy() {
    let file = "#YY  MM DD hh mm WDIR  WVHT PTDY\n#yr  mo dy hr mn degT     m  hPa\n\
                2023 02 09 04 50  70    MM +0.7\n2023 02 09 04 40 100   1.2   MM\n";
    reads(file, &["time,WDIR,WVHT,PTDY", "2023-02-09T04:50:00,70,,0.7", "2023-02-09T04:40:00,100,1.2,"]);
}

#[test]
fn time_in_parts() {
    reads("No,year,month,day,hour,pm,wind\n1,2016,2,29,23,NA,SE\n", &["time,No,pm,wind", "2016-02-29T23:00:00,1,,SE"]);
    reads("-END HEADER-\nYEAR,DOY,T2M\n2020,60,1.5\n", &["time,T2M", "2020-02-29T00:00:00,1.5"]);
    reads("# STN,YYYYMMDD,   HH,    T\n\n  310,20200101,   24,   12\n", &["time,STN,T", "2020-01-02T00:00:00,310,12"]);
}

#[test]
fn usgs_rdb() {
    let file = "# retrieved: 2020-01-05 10:00:00 EST\t(host)\n#\nagency_cd\tsite_no\tdatetime\ttz_cd\t7_00060\n\
                5s\t15s\t20d\t6s\t14n\nUSGS\t01234500\t2019-11-03 01:30\tEDT\t88\nUSGS\t01234500\t2019-11-03 01:30\tEST\t90\n";
    let rows = ["2019-11-03T05:30:00Z,USGS,\"01234500\",88", "2019-11-03T06:30:00Z,USGS,\"01234500\",90"];
    reads(file, &["time,agency_cd,site_no,7_00060", rows[0], rows[1]]);
    assert!(batch(file, &auto()).schema().field(1).metadata().is_empty());
}

#[test]
fn dwd_packed_hours() {
    let file = "STATIONS_ID;MESS_DATUM;   F;eor\r\n  17;2021050122;   2.5;eor\r\n  17;2021050123;-999;eor\r\n  17;2021050200;   3.0;eor\r\n";
    let rows =
        ["2021-05-01T22:00:00,17,2.5,eor", "2021-05-01T23:00:00,17,-999.0,eor", "2021-05-02T00:00:00,17,3.0,eor"];
    reads(file, &["MESS_DATUM,STATIONS_ID,F,eor", rows[0], rows[1], rows[2]]);
    refuses("MESS_DATUM;F\n2021050122;2.5\n", &["--time-format", "--time-unit"]);
    reads_with(
        &auto().time_format("%Y%m%d%H"),
        "MESS_DATUM;F\n2021050122;2.5\n",
        &["MESS_DATUM,F", "2021-05-01T22:00:00,2.5"],
    );
}

#[test]
fn grafana() {
    let file = "\u{feff}sep=;\n\"Time\";\"hall\"\nTime,hall\n\"2020-06-01T12:00:00+03:00\";null\n\"2020-06-01T12:05:00+03:00\";21.5\n";
    reads(file, &["Time,hall", "2020-06-01T09:00:00Z,", "2020-06-01T09:05:00Z,21.5"]);
}

#[test]
fn influx_annotated_csv() {
    let head = "#group,false,false,true,false,false\n#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,double\n\
                #default,_result,,,,\n,result,table,_start,_time,_value\n";
    let file = format!(
        "{head},,0,2023-01-01T00:00:00Z,2023-01-01T00:00:10Z,0.5\n\n{head},,1,2023-01-01T00:00:00Z,2023-01-01T00:00:20Z,7\n"
    );
    let rows = ["2023-01-01T00:00:10Z,,0,2023-01-01T00:00:00Z,0.5", "2023-01-01T00:00:20Z,,1,2023-01-01T00:00:00Z,7.0"];
    reads(file, &["_time,result,table,_start,_value", rows[0], rows[1]]);
}

#[test]
fn home_assistant() {
    let file = "entity_id,state,last_changed\nsensor.fridge,unavailable,2025-02-01T08:00:00.000Z\nsensor.fridge,61.5,2025-02-01T08:00:03.250Z\n";
    reads(
        file,
        &[
            "last_changed,entity_id,state",
            "2025-02-01T08:00:00Z,sensor.fridge,",
            "2025-02-01T08:00:03.250Z,sensor.fridge,61.5",
        ],
    );
}

#[test]
fn thingspeak_with_a_changing_offset() {
    let file = "created_at,entry_id,field1,status\n2022-10-30T02:50:00+02:00,1,5,\n2022-10-30T02:10:00+01:00,2,6,\n";
    reads(file, &["created_at,entry_id,field1,status", "2022-10-30T00:50:00Z,1,5,", "2022-10-30T01:10:00Z,2,6,"]);
}

#[test]
fn phyphox_relative_seconds() {
    let file = "\"Time (s)\",\"Gyroscope x (rad/s)\"\n1.250000000E-2,-4.100000000E-1\n1.000000001E0,2.000000000E0\n";
    refuses(file, &["line 2", "Time (s)", "--time-origin"]);
    let rows =
        ["Time (s),Gyroscope x (rad/s)", "2024-05-01T08:00:00.012500,-0.41", "2024-05-01T08:00:01.000000001,2.0"];
    reads_with(&auto().time_origin("2024-05-01 08:00"), file, &rows);
}

#[test]
fn market_data() {
    reads("20190506 170100;111.25;0\n", &["time,column_2,column_3", "2019-05-06T17:01:00,111.25,0"]);
    reads("20190506 170100250,111.25\n", &["time,column_2", "2019-05-06T17:01:00.250,111.25"]);
    reads("<DATE>\t<TIME>\t<CLOSE>\n2021.03.04\t09:00:00\t1.25\n", &["time,<CLOSE>", "2021-03-04T09:00:00,1.25"]);
    reads(
        "<TICKER>,<DATE>,<TIME>,<OPEN>\nABC,20240102,93500,7.5\n",
        &["time,<TICKER>,<OPEN>", "2024-01-02T09:35:00,ABC,7.5"],
    );
    reads("Date,Adj Close\n2011-07-01,3.5\n", &["Date,Adj Close", "2011-07-01T00:00:00,3.5"]);
    reads(
        "Price,Close,Volume\nTicker,ABC,ABC\nDate,,\n2024-01-02,8.5,900\n",
        &["Date,Close,Volume", "2024-01-02T00:00:00,8.5,900"],
    );
    reads(
        "\"MTU\",\"Price\"\n\"01.03.2024 00:00 - 01.03.2024 01:00\",\"61.5\"\n",
        &["MTU,Price", "2024-03-01T00:00:00,61.5"],
    );
}

#[test]
fn korean_weather_service() {
    let file = "지점,지점명,일시,기온(°C),풍속(m/s),적설(cm)\r\n108,서울,2022-12-01 01:00,-.5,.8,\r\n";
    let rows = ["일시,지점,지점명,기온(°C),풍속(m/s),적설(cm)", "2022-12-01T01:00:00,108,서울,-0.5,0.8,"];
    reads(encoding_rs::EUC_KR.encode(file).0, &rows);
}

#[test]
fn japanese_weather_service() {
    let file = "ダウンロードした時刻：2021/04/02 09:00:00\r\n\r\n,札幌,札幌\r\n年月日時,気温(℃),気温(℃)\r\n,,\r\n,,品質情報\r\n2020/2/3 4:00:00,-6.1,8\r\n";
    reads(encoding_rs::SHIFT_JIS.encode(file).0, &["年月日時,気温(℃),気温(℃) 品質情報", "2020-02-03T04:00:00,-6.1,8"]);
}

#[test]
fn sma_inverter() {
    let file = "\u{feff}sep=;\r\nVersion CSV1|Tool SE|Delimiter semicolon\r\n\r\n;SN: 42;SN: 42\r\n;SB 3.0;SB 3.0\r\n;42;42\r\n\
                ;Total yield;Power\r\n;Counter;Analog\r\ndd/MM/yyyy hh:mm tt;kWh;kW\r\n02/07/2019 12:05 AM;310.250;0.000\r\n";
    let file = utf16(file, u16::to_le_bytes);
    reads(&file, &["time,Total yield,Power", "2019-07-02T00:05:00,310.25,0.0"]);
    assert_eq!(batch(&file, &auto()).schema().field(2).metadata()["unit"], "kW");
}

#[test]
fn smart_meter_with_a_start_and_an_end() {
    let file = utf16(
        "Zählpunkt;AT001\n\nBeginn;Ende;Messwert in kWh\n14.02.2022 00:00;14.02.2022 00:15;0,125\n",
        u16::to_le_bytes,
    );
    reads(&file, &["Beginn,Ende,Messwert in kWh", "2022-02-14T00:00:00,2022-02-14T00:15:00,0.125"]);
}

#[test]
fn smart_meter_over_the_end_of_summer_time() {
    let file = "Datum;Zeit von;Zeit bis;Verbrauch [kWh];;\n30.10.2022;02:30:00;02:00:00;0,5;;\n30.10.2022;02:00:00;02:30:00;0,25;;\n";
    let options = auto().timezone("Europe/Vienna".parse().unwrap());
    let rows = [
        "time,Zeit bis,Verbrauch [kWh]",
        "2022-10-30T02:30:00+02:00,02:00:00,0.5",
        "2022-10-30T02:00:00+01:00,02:30:00,0.25",
    ];
    reads_with(&options, file, &rows);
}

#[test]
fn counter_with_epoch_seconds_and_no_header() {
    reads(
        "1600000000,12.5\n1600003600,13\n",
        &["time,column_2", "2020-09-13T12:26:40Z,12.5", "2020-09-13T13:26:40Z,13.0"],
    );
}

#[test]
fn purpleair_with_seventeen_digits() {
    reads(
        "time_stamp,pm2.5_atm\n2022-08-01T00:10:00Z,7.1000000000000005\n",
        &["time_stamp,pm2.5_atm", "2022-08-01T00:10:00Z,7.1000000000000005"],
    );
}

#[test]
fn davis_weatherlink() {
    let file = "\t\tTemp\nDate\tTime\tOut\n1/13/24\t12:30a\t5.5\n1/13/24\t1:00p\t6.5\n";
    reads(file, &["time,Out", "2024-01-13T00:30:00,5.5", "2024-01-13T13:00:00,6.5"]);
}

#[test]
fn a_small_table_of_details_above_the_readings() {
    let file = "latitude,longitude,elevation,timezone\n47.5,9.75,400.0,GMT\n\ntime,rain (mm)\n2024-01-01T00:00,0.5\n";
    reads(file, &["time,rain (mm)", "2024-01-01T00:00:00,0.5"]);
}
