//! Clarabel itself must read the files that conelayer saves. A Go test keeps the sample current.

use clarabel::solver::*;
use std::fs::File;

#[test]
fn clarabel_solves_a_file_saved_by_conelayer() {
    let mut file = File::open("../testdata/saved-by-conelayer.json").unwrap();
    let mut solver = DefaultSolver::<f64>::load_from_file(&mut file, None).unwrap();
    solver.solve();
    assert_eq!(solver.solution.status, SolverStatus::Solved);
    assert!((solver.solution.obj_val - OBJECTIVE).abs() < 1e-6);
}
