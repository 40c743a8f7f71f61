//! The public library, all of which is promised to keep working.

use flog::{ErrorKind, ObjectId, Repository};

use crate::sandbox::Sandbox;

#[test]
fn a_program_can_walk_history_and_read_files() {
    let sandbox = Sandbox::new("mkdir d; echo hello >d/f; save; echo 2 >d/f; save; run gc");
    let repository = Repository::open(sandbox.path("d")).unwrap();
    let parents = repository
        .parents(repository.resolve("HEAD").unwrap())
        .unwrap();
    let id: ObjectId = "ce013625030ba8dba906f756967f9e9ca394464a".parse().unwrap();
    assert_eq!(
        repository.files(parents[0]).unwrap(),
        [(b"d/f".to_vec(), id)]
    );
    let mut content = Vec::new();
    assert_eq!(
        (repository.copy_to(id, &mut content).unwrap(), &content[..]),
        (6, &b"hello\n"[..])
    );
    let error = repository.resolve("mastr").unwrap_err();
    assert_eq!(
        (error.kind(), error.hint()),
        (ErrorKind::NotFound, Some("did you mean 'master'?"))
    );
    assert_eq!(
        Repository::open(sandbox.path("..")).unwrap_err().kind(),
        ErrorKind::NotARepository
    );
}
