//! Holds each vector operation to its portable twin.

use super::*;

/// Every operation's results on seeded input, in one list.
fn results<S: Simd>(s: S) -> Vec<i32> {
    let mut random = fastrand::Rng::with_seed(7);
    let table: Box<[i32; GATHER_LEN]> = (0..GATHER_LEN).map(|_| random.i32(..)).collect::<Vec<_>>().try_into().unwrap();
    let mut all = Vec::new();
    for _ in 0..3000 {
        let mut vector = |lane: &dyn Fn(&mut fastrand::Rng) -> i32| s.load(&[0; 16].map(|_| lane(&mut random)));
        let edgy = |random: &mut fastrand::Rng| match random.u8(..4) {
            0 => (1i32 << random.u32(..32)).wrapping_sub(random.i32(0..2)),
            1 => i32::MIN | 0x8000,
            _ => random.i32(..) >> random.u32(..32),
        };
        let (a, b) = (vector(&edgy), vector(&edgy));
        let (count, index) = (vector(&|random| random.i32(0..32)), vector(&|random| random.i32(0..16)));
        let divisor = vector(&|random| (4096 >> random.u32(..12)) - random.i32(0..2));
        let multiple = s.mul(divisor, vector(&|random| random.i32(1..1 << 22)));
        let near_multiple = s.add(multiple, vector(&|random| random.i32(-1..=0)));
        let small = s.min(divisor, s.splat(1023));
        let large = s.sub(s.mul(small, vector(&|random| random.i32(1 << 21..1 << 22))), s.and(a, s.splat(1)));
        let bytes = [0; REFILL_LEN].map(|_| random.u8(..));

        let finite = |v| s.and(v, s.splat(!(1 << 30)));
        let (refilled, taken) = s.refill(a, &bytes);
        let mut words = [0; 16];
        let (spilled, spills) = s.spill(a, count, index, &mut words);
        let (sums, total) = s.running_sum(a);
        all.extend([taken as i32, s.any_above(index, s.add(count, s.splat(9))).into()]);
        all.extend(words[..spills].iter().map(|&word| i32::from(word)));
        let binary = [S::add, S::sub, S::mul, S::and, S::or, S::xor, S::min, S::max, S::dot_halves];
        let others = [
            s.shl_each(a, count),
            s.shr_each(a, count),
            s.low_bits(a, count),
            s.sar(a, random.u32(..32)),
            s.shl(a, random.u32(..32)),
            s.shr(a, random.u32(..32)),
            s.bit_length(s.and(a, s.splat(i32::MAX))),
            s.quotient(s.and(near_multiple, s.splat(i32::MAX)), divisor),
            s.quotient(large, small),
            s.lookup(bytes.first_chunk().unwrap(), s.and(a, s.splat(0xfff))),
            s.sub_to_zero(count, index),
            s.gather(&table, a),
            s.add_product(finite(a), finite(b), finite(multiple)),
        ];
        for v in binary.map(|op| op(s, a, b)).into_iter().chain(others).chain([refilled, spilled, sums, total]) {
            let mut lanes = [0; 16];
            s.store(v, &mut lanes);
            all.extend(lanes);
        }
    }
    let mut square = vec![0; 20 * S::WIDTH];
    s.transpose(&table[3..], 17, &mut square[1..], 19);
    all.extend(square);
    all
}

#[test]
#[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
fn every_operation_equals_its_portable_twin() {
    assert!(results(neon::Neon) == results(Portable::<4>));
}

#[test]
#[cfg(target_arch = "x86_64")]
fn every_operation_equals_its_portable_twin() {
    if let Some(simd) = sse4::Sse4::detect() {
        assert!(simd.run(results) == results(Portable::<4>));
    }
    if let Some(simd) = avx2::Avx2::detect() {
        assert!(simd.run(results) == results(Portable::<8>));
    }
    if let Some(simd) = avx512::Avx512::detect() {
        assert!(simd.run(results) == results(Portable::<16>));
    }
}

#[test]
fn runs_stop_at_their_total() {
    let mut out = vec![9];
    append_runs(&mut out, 14, [(1, 2), (2, 0), (3, 9), (4, usize::MAX), (5, 1)].into_iter());
    assert_eq!(out, [9, 1, 1, 3, 3, 3, 3, 3, 3, 3, 3, 3, 4, 4, 4]);
}
