//! A store in a directory, as copying, crashes and other people may leave it.

use std::fs::{self, File};
use std::os::unix::fs::symlink;

use super::{assert_fails, contract, download, traffic, upload};
use crate::remote::storage::{FILES, FileName, MANIFEST, MANIFEST_BYTES, directory};

#[test]
fn a_directory_keeps_the_contract() {
    let top = tempfile::tempdir().unwrap();
    let traffic = traffic();
    let storage = directory(&top.path().join("new/store"), traffic.clone());
    contract::check(&*storage, &traffic, 600_000);
}

#[test]
fn a_store_that_lost_its_empty_directory_works_and_reading_writes_nothing() {
    let top = tempfile::tempdir().unwrap();
    fs::write(top.path().join(MANIFEST), "copied").unwrap();
    let storage = directory(top.path(), traffic());
    assert_eq!(storage.read_manifest().unwrap().unwrap().bytes, b"copied");
    assert_eq!(storage.list().unwrap(), []);
    storage.delete(&[FileName::fresh(0)]).unwrap();
    assert_eq!(fs::read_dir(top.path()).unwrap().count(), 1);
    let name = upload(&*storage, b"new").unwrap();
    fs::write(top.path().join("files/.DS_Store"), "").unwrap();
    assert_eq!(storage.list().unwrap(), [name]);
}

#[test]
fn no_link_inside_a_store_is_followed() {
    let outside = tempfile::tempdir().unwrap();
    let name = FileName::fresh(0);
    let victim = outside.path().join(name.to_string());
    fs::write(&victim, "mine").unwrap();
    let top = tempfile::tempdir().unwrap();
    let storage = directory(top.path(), traffic());

    symlink(outside.path(), top.path().join(FILES)).unwrap();
    assert_fails(upload(&*storage, b"x"), "is not a directory");
    assert_fails(storage.delete(&[name]), "is not a directory");
    assert_fails(download(&*storage, name, 4, 0..4), "is not a directory");
    fs::remove_file(top.path().join(FILES)).unwrap();

    for link in ["lock", MANIFEST] {
        symlink(&victim, top.path().join(link)).unwrap();
        assert_fails(storage.swap_manifest(None, b"x"), "is not a plain file");
        fs::remove_file(top.path().join(link)).unwrap();
    }
    symlink(&victim, top.path().join(format!("files/{name}"))).unwrap();
    assert_fails(download(&*storage, name, 4, 0..4), "is not a plain file");
    symlink(&victim, top.path().join("flog-manifest.new")).unwrap();
    storage.swap_manifest(None, b"x").unwrap();
    assert_eq!(fs::read(victim).unwrap(), b"mine");
}

#[test]
fn a_manifest_over_the_limit_is_refused() {
    let top = tempfile::tempdir().unwrap();
    let manifest = File::create(top.path().join(MANIFEST)).unwrap();
    manifest.set_len(MANIFEST_BYTES as u64 + 1).unwrap();
    assert_fails(
        directory(top.path(), traffic()).read_manifest(),
        "over the limit",
    );
}
