//! From a URL and the environment to a client of the service.

use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;

use object_store::aws::AmazonS3Builder;
use object_store::azure::MicrosoftAzureBuilder;
use object_store::gcp::GoogleCloudStorageBuilder;
use object_store::local::LocalFileSystem;
use object_store::path::Path;
use object_store::{ClientOptions, ObjectStore, RetryConfig};
use url::Url;

use crate::error::{Error, Result};

/// How often the client repeats a request that was throttled or not sent. `Bucket` has further tries around these.
const RETRIES: usize = 3;

/// The variables that name an endpoint, the strongest first. One that asks for plain HTTP gets it.
const ENDPOINTS: [&str; 6] = [
    "aws_endpoint_url_s3",
    "aws_endpoint_url",
    "aws_endpoint",
    "google_base_url",
    "azure_storage_endpoint",
    "azure_endpoint",
];

/// A variable whose name has one of these words holds a secret.
const SECRET_WORDS: [&str; 4] = ["key", "secret", "token", "sas"];
/// A shorter value is a flag, and replacing it would garble the message.
const SHORTEST_SECRET: usize = 6;

/// Where a store's copy is.
pub(super) struct Address {
    /// In its usual form. It never has a secret.
    pub url: String,
    pub prefix: Path,
    pub service: Service,
    /// The folder of a `file` URL.
    pub folder: Option<PathBuf>,
}

/// All that a client is made from. It has no `Debug`, as it holds secrets.
#[derive(Clone, PartialEq)]
pub(super) struct Service {
    kind: Kind,
    bucket: String,
    /// Those of the environment that are the service's, with their names in lower case.
    variables: Vec<(String, String)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    S3,
    Google,
    Azure,
    Files,
}

impl Address {
    /// No error repeats `text`, which someone may have put a password in.
    pub(super) fn parse(text: &str) -> Result<Self> {
        let invalid = |fault: &str| Error::Invalid(format!("the URL {fault}"));
        let (scheme, rest) = text.split_once(":/").unwrap_or_default();
        let (kind, variable_prefix) = match scheme {
            "s3" => (Kind::S3, "AWS_"),
            "gs" => (Kind::Google, "GOOGLE_"),
            "az" => (Kind::Azure, "AZURE_"),
            "file" => {
                return Self::of_folder(text).ok_or_else(|| invalid("names no folder; write it as file:///mnt/usb"));
            }
            _ => return Err(invalid("must start with s3://, gs://, az:// or file://, as in s3://bucket/prefix")),
        };

        let rest = rest.strip_prefix('/').unwrap_or(rest).trim_end_matches('/');
        let (bucket, prefix) = rest.split_once('/').unwrap_or((rest, ""));
        if bucket.contains(':') || rest.contains(['@', '?']) {
            let advice = format!("give keys and the endpoint in the variables {variable_prefix}…");
            return Err(invalid(&format!("may have only a bucket and a prefix; {advice}")));
        }
        if bucket.is_empty() || !bucket.chars().all(|letter| letter.is_ascii_alphanumeric() || "-._".contains(letter)) {
            return Err(invalid(&format!("names no bucket; write it as {scheme}://bucket/prefix")));
        }
        let prefix = Path::parse(prefix).map_err(|_| invalid("has an empty, `.` or `..` part, or a control code"))?;

        let mut variables = Vec::new();
        for (name, value) in std::env::vars_os() {
            let Some(name) = name.to_str().filter(|name| name.starts_with(variable_prefix)) else { continue };
            // To leave out an endpoint would send the rows to another service.
            let value = value.into_string().map_err(|_| invalid(&format!("needs the variable {name} to be UTF-8")))?;
            variables.push((name.to_ascii_lowercase(), value));
        }
        let service = Service { kind, bucket: bucket.into(), variables };
        Ok(Self { url: format!("{scheme}://{rest}"), prefix, service, folder: None })
    }

    /// `None` if `text` is no URL of a folder, whichever part is at fault. The caller's error shows the right form.
    fn of_folder(text: &str) -> Option<Self> {
        let url = Url::parse(text).ok().filter(|url| url.query().is_none() && url.fragment().is_none())?;
        let folder = url.to_file_path().ok()?;
        Some(Self {
            url: url.as_str().trim_end_matches('/').into(),
            prefix: Path::from_url_path(url.path()).ok().filter(|prefix| !prefix.is_root())?,
            service: Service { kind: Kind::Files, bucket: String::new(), variables: Vec::new() },
            folder: Some(folder),
        })
    }

    /// Tells it from the same URL at another service.
    pub(super) fn key(&self) -> u64 {
        let is_place = |name: &str| ENDPOINTS.contains(&name) || name.ends_with("account_name");
        let places = self.service.variables.iter().filter(|(name, _)| is_place(name));
        let mut parts: Vec<_> = places.map(|(_, value)| value.as_str()).chain([self.url.as_str()]).collect();
        parts.sort_unstable();
        xxhash_rust::xxh3::xxh3_64(parts.join(" ").as_bytes())
    }
}

impl Service {
    pub(super) fn is_local(&self) -> bool {
        self.kind == Kind::Files
    }

    /// Makes a client, which asks nothing of the network until it is used.
    pub(super) fn client(&self) -> object_store::Result<Arc<dyn ObjectStore>> {
        // This fails only if the program has chosen its own provider, which then serves us too.
        #[allow(
            deprecated,
            reason = "ring has no post-quantum key exchange, but spares every build a second C library"
        )]
        let _ = rustls::crypto::ring::default_provider().install_default();

        let is_set = |wanted: &&str| self.variables.iter().find(|(name, _)| name == wanted);
        let endpoint = ENDPOINTS.iter().find_map(is_set);
        let is_plain = endpoint.is_some_and(|(_, url)| url.starts_with("http://"));
        // One limit for all requests would fail a large object on a thin link, so `Bucket` keeps the time instead.
        let options = ClientOptions::new().with_timeout_disabled().with_allow_http(is_plain);
        let retry = RetryConfig { max_retries: RETRIES, ..RetryConfig::default() };

        Ok(match self.kind {
            Kind::S3 => {
                // With keys and such an endpoint nothing goes over TLS, and a small system may have no certificates.
                let has_keys = self.variables.iter().any(|(name, _)| name == "aws_access_key_id");
                let options = options.with_no_system_certificates(is_plain && has_keys);
                let builder = AmazonS3Builder::from_env().with_client_options(options).with_retry(retry);
                Arc::new(self.configure(builder, AmazonS3Builder::with_config).with_bucket_name(&self.bucket).build()?)
            }
            Kind::Google => {
                let builder = GoogleCloudStorageBuilder::from_env().with_client_options(options).with_retry(retry);
                let builder = self.configure(builder, GoogleCloudStorageBuilder::with_config);
                Arc::new(builder.with_bucket_name(&self.bucket).build()?)
            }
            Kind::Azure => {
                let builder = MicrosoftAzureBuilder::from_env().with_client_options(options).with_retry(retry);
                let builder = self.configure(builder, MicrosoftAzureBuilder::with_config);
                Arc::new(builder.with_container_name(&self.bucket).build()?)
            }
            Kind::Files => Arc::new(LocalFileSystem::new().with_fsync(true)),
        })
    }

    /// Lets the variables overrule our options. A name that the client does not know is another program's.
    fn configure<B, K: FromStr>(&self, builder: B, set: impl Fn(B, K, String) -> B) -> B {
        let known = self.variables.iter().filter_map(|(name, value)| Some((name.parse().ok()?, value.clone())));
        known.fold(builder, |builder, (key, value)| set(builder, key, value))
    }

    /// What went wrong, on one line and without secrets, which a service may repeat in its answer.
    pub(super) fn describe(&self, error: &(dyn std::error::Error + 'static)) -> String {
        let mut text = error.to_string();
        let root_cause = std::iter::successors(error.source(), |cause| cause.source()).last();
        if let Some(cause) = root_cause.map(ToString::to_string).filter(|cause| !text.contains(cause)) {
            text = format!("{text}: {cause}");
        }

        for (name, value) in &self.variables {
            if value.len() >= SHORTEST_SECRET && SECRET_WORDS.iter().any(|word| name.contains(word)) {
                text = text.replace(value, &format!("${}", name.to_ascii_uppercase()));
            }
        }
        text.split_whitespace().collect::<Vec<_>>().join(" ")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn service(kind: Kind, variables: &[(&str, &str)]) -> Service {
        let variables = variables.iter().map(|&(name, value)| (name.into(), value.into())).collect();
        Service { kind, bucket: "bucket".into(), variables }
    }

    #[test]
    fn a_url_has_one_usual_form() {
        for (given, usual, prefix) in [
            ("s3://bucket/a/b/", "s3://bucket/a/b", "a/b"),
            ("gs:/bucket", "gs://bucket", ""),
            ("az://bucket/a b", "az://bucket/a b", "a b"),
            ("file:/mnt/a b/", "file:///mnt/a%20b", "mnt/a b"),
        ] {
            let address = Address::parse(given).unwrap();
            assert_eq!((address.url.as_str(), address.prefix.as_ref()), (usual, prefix));
        }
    }

    #[test]
    fn a_url_that_is_refused_is_not_repeated() {
        let urls = ["s3://me:hunter2@bucket", "s3://me:a/hunter2@bucket", "az://bucket/a?sig=hunter2", "ftp://hunter2"];
        for url in urls.into_iter().chain(["s3://", "s3://bucket/../hunter2", "file://hunter2/a", "hunter2"]) {
            let message = Address::parse(url).err().unwrap().to_string();
            assert!(message.starts_with("the URL ") && !message.contains("hunter2"), "{message}");
        }
    }

    #[test]
    fn a_secret_in_an_answer_gives_way_to_its_name() {
        let service = service(Kind::S3, &[("aws_session_token", "hunter2"), ("aws_region", "eu-north-1")]);
        let error = std::io::Error::other("eu-north-1 refused\n token:hunter2");
        assert_eq!(service.describe(&error), "eu-north-1 refused token:$AWS_SESSION_TOKEN");
    }

    #[test]
    fn google_and_azure_take_their_variables() {
        let key = r#"{"private_key": "", "private_key_id": "", "client_email": "", "disable_oauth": true,
                      "gcs_base_url": "http://127.0.0.1:1"}"#;
        let google = service(Kind::Google, &[("google_service_account_key", key)]);
        assert!(google.client().unwrap().to_string().contains("GoogleCloudStorage(bucket)"));

        let account = [("azure_storage_account_name", "plant"), ("azure_storage_account_key", "a2V5")];
        let azure = service(Kind::Azure, &[&account[..], &[("azure_storage_endpoint", "http://127.0.0.1:1")]].concat());
        assert!(azure.client().unwrap().to_string().contains("account: plant, container: bucket"));
    }
}
