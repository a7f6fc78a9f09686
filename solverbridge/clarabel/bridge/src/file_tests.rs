//! Files must pass both ways between Clarabel and conelayer. A Go test has the other half.

use clarabel::solver::*;
use std::{env, fs, fs::File, process};

/// The optimal value that conelayer's embedded solver finds.
const OBJECTIVE: f64 = -25.878861182;

#[test]
fn clarabel_reads_solves_and_saves_our_file() {
    let mut ours = File::open("../testdata/saved-by-conelayer.json").unwrap();
    let mut solver = DefaultSolver::<f64>::load_from_file(&mut ours, None).unwrap();
    let path = &env::temp_dir().join(format!("saved-by-clarabel-{}.json", process::id()));
    solver.save_to_file(&mut File::create(path).unwrap()).unwrap();

    solver.solve();
    assert!(matches!(solver.solution.status, SolverStatus::Solved | SolverStatus::AlmostSolved));
    assert!((solver.solution.obj_val - OBJECTIVE).abs() < 1e-6);
    let sample = fs::read_to_string("../testdata/saved-by-clarabel.json").unwrap_or_default();
    assert_eq!(fs::read_to_string(path).unwrap(), sample, "{path:?} differs from the sample");
    fs::remove_file(path).unwrap();
}
