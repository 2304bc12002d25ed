//! Workbooks under Excel's built-in password open, and those under any other are named.

use std::io::Read;

use aes::cipher::{Array, BlockCipherEncrypt};
use md5::{Digest, Md5};
use rc4::{KeyInit, Rc4, StreamCipher};
use sha1::Sha1;

use crate::misreads::{assert_refused, text_of};
use crate::office_fixtures::*;
use crate::support::why_kept;

const BUILT_IN: &str = "VelvetSweatshop";
const SALT: [u8; 16] = *b"0123456789abcdef";
const SAMPLE: [u8; 16] = *b"any sixteen here";

fn cell() -> String {
    "copper pipe ".repeat(150) + "end"
}

/// `encrypt` takes a byte with its offset and the length of its record.
fn locked_xls(method: &[u8], encrypt: impl Fn(u8, usize, usize) -> u8) -> Vec<u8> {
    let file = xls_with(&[&cell()], 500, &biff(0x2F, method), &[]);
    let mut file = cfb::CompoundFile::open(std::io::Cursor::new(file)).unwrap();
    let mut stream = Vec::new();
    file.open_stream("Workbook").unwrap().read_to_end(&mut stream).unwrap();
    let mut start = 0;
    while start < stream.len() {
        let [kind, length] = [0, 2]
            .map(|at| usize::from(stream[start + at]) | usize::from(stream[start + at + 1]) << 8);
        if ![0x809, 0x2F, 0x85].contains(&kind) {
            for (at, byte) in stream.iter_mut().enumerate().skip(start + 4).take(length) {
                *byte = encrypt(*byte, at, length);
            }
        }
        start += 4 + length;
    }
    compound(&[("Workbook", &stream)])
}

fn with_rc4(key: &[u8], mut bytes: Vec<u8>) -> Vec<u8> {
    Rc4::new_from_slice(key).unwrap().apply_keystream(&mut bytes);
    bytes
}

fn xls_with_rc4(method: &[u8], key: impl Fn(u32) -> Vec<u8>) -> Vec<u8> {
    let masks: Vec<u8> = (0..8).flat_map(|block| with_rc4(&key(block), vec![0; 1024])).collect();
    locked_xls(method, |byte, at, _| byte ^ masks[at])
}

fn xls_of_excel_97(password: &str) -> Vec<u8> {
    let seed = Md5::digest([&Md5::digest(wide(password))[..5], &SALT].concat().repeat(16));
    let key = |block: u32| Md5::digest([&seed[..5], &block.to_le_bytes()].concat()).to_vec();
    let proof = with_rc4(&key(0), [&SAMPLE[..], &Md5::digest(SAMPLE)].concat());
    xls_with_rc4(&[&[1, 0, 1, 0, 1, 0], &SALT[..], &proof].concat(), key)
}

/// For a key of 128 bits. `proof` is the encrypted sample and its digest.
fn crypto_api_header(proof: &[u8]) -> Vec<u8> {
    let header = numbers(&[0x0002_0003, 0, 32, 0, 0, 0, 0, 128, 0, 0, 0, 16]);
    [&header, &SALT[..], &proof[..16], &numbers(&[20]), &proof[16..]].concat()
}

fn xls_of_excel_2003(password: &str) -> Vec<u8> {
    let seed = Sha1::digest([&SALT[..], &wide(password)].concat());
    let key = |block: u32| Sha1::digest([&seed[..], &block.to_le_bytes()].concat())[..16].to_vec();
    let proof = with_rc4(&key(0), [&SAMPLE[..], &Sha1::digest(SAMPLE)].concat());
    xls_with_rc4(&[vec![1, 0], crypto_api_header(&proof)].concat(), key)
}

fn xls_of_excel_95(password: &str) -> Vec<u8> {
    const KEY: [u8; 2] = [0x59, 0xB3];
    let turn = |sum: u16, byte: u8| (sum >> 14 & 1 | sum << 1 & 0x7FFF) ^ u16::from(byte);
    let checksum = password.bytes().rev().chain([password.len() as u8]).fold(0, turn) ^ 0xCE4B;
    let padded: Vec<u8> = password.bytes().chain([0xBB; 16]).collect();
    locked_xls(&[[0, 0], KEY, checksum.to_le_bytes()].concat(), |byte, at, length| {
        let place = (at + length) % 16;
        (byte ^ (padded[place] ^ KEY[place % 2]).rotate_left(2)).rotate_right(3)
    })
}

fn plain_xlsx() -> Vec<u8> {
    xlsx(&format!("<row>{}</row><row>{}</row>", inline(&cell()), inline("2024-02-29")))
}

fn xlsx_of_excel_2007(password: &str) -> Vec<u8> {
    let mut digest = Sha1::digest([&SALT[..], &wide(password)].concat());
    for round in 0..50_000_u32 {
        digest = Sha1::digest([&round.to_le_bytes()[..], &digest].concat());
    }
    let seed = Sha1::digest([&digest[..], &[0; 4]].concat());
    let key =
        Sha1::digest((0..64).map(|at| seed.get(at).unwrap_or(&0) ^ 0x36).collect::<Vec<u8>>());
    let encrypt = |mut bytes: Vec<u8>| {
        bytes.resize(bytes.len().next_multiple_of(16), 0);
        aes::Aes128::new_from_slice(&key[..16])
            .unwrap()
            .encrypt_blocks(Array::slice_as_chunks_mut(&mut bytes).0);
        bytes
    };
    let info = crypto_api_header(&encrypt([&SAMPLE[..], &Sha1::digest(SAMPLE)].concat()));
    let package = [numbers(&[plain_xlsx().len(), 0]), encrypt(plain_xlsx())].concat();
    compound(&[
        ("EncryptionInfo", &info),
        ("EncryptedPackage", &package),
        ("\u{6}DataSpaces/Version", b"1"),
    ])
}

#[test]
fn each_method_opens_with_the_built_in_password_only() {
    for make in [xls_of_excel_95, xls_of_excel_97, xls_of_excel_2003, xlsx_of_excel_2007] {
        assert_eq!(text_of("a.xls", make(BUILT_IN)), cell() + " 2024-02-29");
        assert_refused("a.xls", make("another"), "encrypted; save a copy without a password");
    }
    assert_eq!(
        why_kept(("xlsx", &plain_xlsx()), ("xlsx", &xlsx_of_excel_2007(BUILT_IN)), ""),
        None
    );
}
