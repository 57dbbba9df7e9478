//! The paper's problem M1: two states, with a nonlinear cost and output and limits that all move.

use std::f64::consts::PI;

use dcc_fleet::dcc::{Cost, Hessian, Limits, Matrix, Output, Problem, Vector};
use nalgebra::{dmatrix, dvector};

/// One start near each of the four closed curves on which the output is zero at first.
pub const STARTS: [[f64; 2]; 4] = [[0.8, 0.6], [-0.7, 0.8], [-0.6, -0.5], [0.5, -0.6]];

pub struct M1;

/// The plant's `f` and `B`.
pub fn plant(x: &Vector) -> (Vector, Matrix) {
    let squared = x.norm_squared();
    (Vector::repeat(2, 1.0 / (squared + 0.001)), Matrix::identity(2, 2) * (squared + 1.0))
}

/// The two terms whose squares make up the output.
fn terms(x: &Vector) -> (f64, f64) {
    (5.0 * x[0] + 25.0 * x[1] * x[1] - 7.0, 25.0 * x[0] * x[0] + 5.0 * x[1] - 11.0)
}

impl Problem for M1 {
    fn cost(&self, t: f64, x: &Vector) -> Cost {
        let (slow, fast) = (PI * t / 5.0, 3.0 * PI * t / 10.0);
        let centre = dvector![
            -2.0 / 3.0 * slow.sin() - 10.0 / 27.0 * fast.sin(),
            2.0 / 3.0 * slow.cos() - 10.0 / 27.0 * fast.cos()
        ];
        let (sin, cos) = (4.0 * PI * PI * (PI * t / 100.0).sin()).sin_cos();
        let shape = dmatrix![9.0 * t * (1.0 + cos) + 40.0, 9.0 * t * sin; 9.0 * t * sin, 9.0 * t * (1.0 - cos) + 40.0]
            / (18.0 * t + 40.0);

        let offset = x - centre;
        let shaped = &shape * &offset;
        let root = (offset.dot(&shaped) + 0.001).sqrt();
        Cost {
            value: root + 0.001 * offset.norm_squared(),
            gradient: &shaped / root + 0.002 * offset,
            hessian: Hessian::Dense(
                shape / root - &shaped * shaped.transpose() / root.powi(3) + Matrix::identity(2, 2) * 0.002,
            ),
        }
    }

    fn output(&self, t: f64, x: &Vector) -> Output {
        let (a, b) = terms(x);
        Output {
            value: dvector![a * a + b * b - 6.0 * t - 1.0],
            jacobian: dmatrix![10.0 * a + 100.0 * b * x[0], 100.0 * a * x[1] + 10.0 * b],
        }
    }

    fn output_curvature(&self, _: f64, x: &Vector, zeta: &Vector) -> Option<Matrix> {
        let ((a, b), mixed) = (terms(x), 500.0 * (x[0] + x[1]));
        let (first, second) = (100.0 * b + 5000.0 * x[0] * x[0], 100.0 * a + 5000.0 * x[1] * x[1]);
        Some(zeta[0] * dmatrix![50.0 + first, mixed; mixed, 50.0 + second])
    }

    fn limits(&self, t: f64) -> Limits {
        let s = (PI * t / 10.0).sin();
        let (first, third) = (209.0 / (100.0 * s - 143.0), 77.0 / (8.0 * (5.0 * s + 7.0)));
        let g = dmatrix![first, 1.0; s / 2.0 + 73.0 / 75.0, 1.0; third, -1.0; 15.0 * s / 38.0 - 67.0 / 152.0, -1.0];
        let c = dvector![-first * (0.3 * s - 1.0), -0.3 * s - 1.0, -third * (s + 5.0) / 5.0, 0.3 * s - 1.0];
        Limits::between(-0.95, 0.95, 2).with_rows(g, c)
    }
}
