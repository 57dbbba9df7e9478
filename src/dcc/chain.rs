//! DCC for plants whose input acts on a higher derivative of the optimised variables.

use super::{Error, Vector};

/// An inner loop that makes a chain of integrators `θ⁽ⁿ⁾ = v` behave like `θ̇ = K η`.
///
/// One pole is at `−K` and the other `n − 1` are a fixed factor faster.
#[derive(Clone, Debug)]
pub struct IntegratorChain {
    /// `K₀ … Kₙ₋₁`: the characteristic polynomial's coefficients, lowest power first.
    gains: Vec<f64>,
}

impl IntegratorChain {
    /// A chain of `order` integrators with the dominant pole `−gain` (1/s), and the others at
    /// `−separation · gain`. Sample it several times faster than those.
    ///
    /// # Errors
    /// An argument is not positive, or the gains overflow.
    pub fn new(order: usize, gain: f64, separation: f64) -> Result<Self, Error> {
        Error::expect_positive("order", order as f64)?;
        Error::expect_positive("gain", gain)?;
        Error::expect_positive("separation", separation)?;
        let mut gains = vec![gain, 1.0];
        for _ in 1..order {
            // Multiplies the polynomial by (s + separation · gain).
            gains.insert(0, 0.0);
            for power in 0..gains.len() - 1 {
                gains[power] += separation * gain * gains[power + 1];
            }
            Error::expect_finite("a gain of the chain", &gains)?;
        }
        gains.pop();
        Ok(Self { gains })
    }

    /// The wanted `θ⁽ⁿ⁾ = K₀ η − Σ Kᵢ θ⁽ⁱ⁾`, from the step `eta` of
    /// [`Controller::direction`](super::Controller::direction) and the measured `derivatives`
    /// `θ̇ … θ⁽ⁿ⁻¹⁾`.
    ///
    /// # Errors
    /// Sizes disagree.
    pub fn top_derivative(&self, eta: &Vector, derivatives: &[Vector]) -> Result<Vector, Error> {
        Error::expect_size("the list of derivatives", self.gains.len() - 1, derivatives.len())?;
        let mut top = self.gains[0] * eta;
        for (gain, derivative) in self.gains[1..].iter().zip(derivatives) {
            Error::expect_size("a derivative", eta.len(), derivative.len())?;
            top.axpy(-gain, derivative, 1.0);
        }
        Ok(top)
    }
}
