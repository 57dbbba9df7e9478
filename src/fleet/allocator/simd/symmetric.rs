//! The Jacobian of each vehicle's wrench in its multipliers.

use fearless_simd::prelude::*;
use nalgebra::Matrix6;

use super::{Real, V, Vector, add_cross, cross, times};

/// A symmetric 6 × 6 matrix per vehicle. Only the lower triangle is kept up.
#[derive(Clone, Copy)]
pub struct Symmetric<S: Simd, T: Real = f64>(pub [[V<S, T>; 6]; 6]);

/// Runs `body` for each row and column of a lower triangle. The compiler would leave loops rolled
/// up, and with them the matrix in memory.
macro_rules! for_lower_triangle {
    (|$i:ident, $j:ident| $body:expr) => {
        for_lower_triangle!($i, $j, $body; 0: 0; 1: 0 1; 2: 0 1 2; 3: 0 1 2 3; 4: 0 1 2 3 4; 5: 0 1 2 3 4 5)
    };
    ($i:ident, $j:ident, $body:expr; $($row:literal: $($column:literal)*);*) => {
        $($({
            let ($i, $j): (usize, usize) = ($row, $column);
            $body;
        })*)*
    };
}
pub(crate) use for_lower_triangle;

impl<S: Simd, T: Real> Symmetric<S, T> {
    #[inline(always)]
    pub fn zeros(simd: S) -> Self {
        Self([[Vector::constant(simd, 0.0); 6]; 6])
    }

    #[inline(always)]
    pub fn at(&self, row: usize, column: usize) -> V<S, T> {
        self.0[row.max(column)][row.min(column)]
    }

    #[inline(always)]
    pub fn add(&mut self, other: &Self) {
        for_lower_triangle!(|i, j| self.0[i][j] += other.0[i][j]);
    }

    /// Adds `left · rightᵀ`. The sum of all such terms must be symmetric.
    #[inline(always)]
    pub fn add_product(&mut self, left: &[V<S, T>; 6], right: &[V<S, T>; 6]) {
        for_lower_triangle!(|i, j| self.0[i][j] = left[i].mul_add(right[j], self.0[i][j]));
    }

    /// The 3 × 3 block that starts at `row` and `column`.
    #[inline(always)]
    pub fn block(&self, row: usize, column: usize) -> [[V<S, T>; 3]; 3] {
        let mut block = [[self.0[0][0]; 3]; 3];
        for i in 0..3 {
            block[i] = [self.at(row + i, column), self.at(row + i, column + 1), self.at(row + i, column + 2)];
        }
        block
    }

    /// The same about the point from which the present one lies at `lever`.
    #[inline(always)]
    pub fn shift(&mut self, lever: &[V<S, T>; 3]) {
        let (force, mut by_force, mut mixed) = (self.block(0, 0), self.block(0, 3), self.block(3, 0));
        let mut turned = mixed;
        for j in 0..3 {
            by_force[j] = add_cross(by_force[j], lever, &force[j]);
            turned[j] = cross(lever, &mixed[j]);
        }
        for i in 0..3 {
            mixed[i] = [by_force[0][i], by_force[1][i], by_force[2][i]];
            let torque = [turned[0][i], turned[1][i], turned[2][i]];
            let torque = add_cross(torque, lever, &mixed[i]);
            for j in 0..3 {
                self.0[3 + i][j] = mixed[i][j];
                if j <= i {
                    self.0[3 + i][3 + j] += torque[j];
                }
            }
        }
    }

    /// The same in the frame that the `rotation` leads to.
    #[inline(always)]
    pub fn rotate(&mut self, rotation: &[[V<S, T>; 3]; 3]) {
        self.rotate_block(0, 0, rotation);
        self.rotate_block(3, 0, rotation);
        self.rotate_block(3, 3, rotation);
    }

    #[inline(always)]
    fn rotate_block(&mut self, row: usize, column: usize, rotation: &[[V<S, T>; 3]; 3]) {
        let block = self.block(row, column);
        for j in 0..3 {
            let turned = times(rotation, &times(&block, &rotation[j]));
            for i in 0..3 {
                self.0[row + i][column + j] = turned[i];
            }
        }
    }

    /// The vector that this positive definite matrix takes to `vector`, by Gaussian elimination.
    #[inline(always)]
    pub fn solve(mut self, mut vector: [V<S, T>; 6]) -> [V<S, T>; 6] {
        // Row by row it becomes `L D Lᵀ`, with one over `D` on the diagonal. `row` is that of `L D`.
        let mut row = vector;
        for_lower_triangle!(|i, j| {
            row[j] = self.0[i][j];
            for k in 0..j {
                row[j] = (-row[k]).mul_add(self.0[j][k], row[j]);
            }
            self.0[i][j] = if j < i { row[j] * self.0[j][j] } else { row[j].recip() };
            if j < i {
                vector[i] = (-self.0[i][j]).mul_add(vector[j], vector[i]);
            }
        });
        for i in 0..6 {
            vector[i] *= self.0[i][i];
        }
        for_lower_triangle!(|i, j| if j < i {
            vector[5 - i] = (-self.0[5 - j][5 - i]).mul_add(vector[5 - j], vector[5 - i]);
        });
        vector
    }

    /// The sum over the vehicles.
    #[inline(always)]
    pub fn total(&self) -> Matrix6<f64> {
        let mut sum = Matrix6::zeros();
        for_lower_triangle!(|i, j| {
            sum[(i, j)] = self.0[i][j].reduce_sum().into();
            sum[(j, i)] = sum[(i, j)];
        });
        sum
    }
}
