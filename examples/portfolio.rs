//! The paper's example R3: the least risky portfolio for a target return, through one year.

mod support;

use std::path::{Path, PathBuf};

use clap::Parser;
use dcc_fleet::dcc::{Cost, Hessian, Limits, Matrix, Output, Problem, Settings, Vector};
use dcc_fleet::eval::Chart;
use dcc_fleet::input::InputError;
use nalgebra::dvector;
use serde_json::{Value, json};
use support::table::Table;
use support::tracking::{RUNNERS, Race};
use support::{Result, between};

/// In a year, and in the window that estimates means and covariances.
const WEEKS: usize = 52;
/// The paper's gain, and about its 2000 ticks a year.
const PAPER: Tuning = Tuning { gain: 500.0, ticks_per_week: 39 };
/// A window's covariance is singular above 51 assets. This part of the mean variance is added to
/// its diagonal, which also makes the optimum unique.
const RIDGE: f64 = 0.05;
/// The target return stays this part of the way from the best asset's to the average one's, or further.
const MARGIN: f64 = 0.01;
const METRICS: [&str; 3] = ["cost_error_percent", "task_violation_percent", "state_error_percent"];
/// Columns that count time, even when they hold numbers.
const CALENDAR: [&str; 8] = ["", "date", "day", "week", "year", "time", "index", "id"];

/// The paper's example R3: the least risky portfolio for a target return, through one year
#[derive(Parser)]
struct Arguments {
    /// A CSV file of weekly returns as fractions: a row per week, oldest first, and a column per
    /// asset [default: a generated market]
    file: Option<PathBuf>,
    /// Run the earlier years too, and report the one with the largest cost error
    #[arg(long)]
    every_year: bool,
    #[command(flatten)]
    tuning: Tuning,
    #[command(flatten)]
    options: support::Options,
}

#[derive(clap::Args, Clone, Copy)]
struct Tuning {
    /// The rate at which the holdings approach the optimum (1/year)
    #[arg(long, default_value_t = PAPER.gain)]
    gain: f64,
    /// How often in a week the holdings are adjusted
    #[arg(long, default_value_t = PAPER.ticks_per_week, value_parser = clap::value_parser!(u16).range(1..))]
    ticks_per_week: u16,
}

/// What is known at the start of a week, from the 52 before it.
struct Estimate {
    mean: Vector,
    covariance: Matrix,
    /// The expected return and the sum of the holdings.
    goal: Vector,
}

impl Estimate {
    fn new(window: Matrix) -> Self {
        let mean = window.row_mean_tr();
        let centred = window - Vector::repeat(WEEKS, 1.0) * mean.transpose();
        let mut covariance = centred.tr_mul(&centred) / (WEEKS - 1) as f64;
        covariance
            .set_diagonal(&covariance.diagonal().add_scalar(RIDGE * covariance.diagonal().mean() + 1e-12));
        let gains: Vec<f64> = mean.iter().copied().filter(|&gain| gain > 0.0).collect();
        let goal =
            if gains.is_empty() { dvector![0.0, 0.0] } else { dvector![Vector::from(gains).mean(), 1.0] };
        Self { mean, covariance, goal }
    }
}

/// The estimates of one year's weeks, joined linearly. Time is in years.
struct Market(Vec<Estimate>);

impl Market {
    fn around(&self, t: f64) -> (&Estimate, &Estimate, f64) {
        let (week, part) = between(t * WEEKS as f64, self.0.len());
        (&self.0[week], &self.0[week + 1], part)
    }

    fn mean(&self, t: f64) -> Vector {
        let (from, to, part) = self.around(t);
        from.mean.lerp(&to.mean, part)
    }

    fn goal(&self, t: f64) -> Vector {
        let (from, to, part) = self.around(t);
        let (mut goal, mean) = (from.goal.lerp(&to.goal, part), self.mean(t));
        // In a crash, the few assets that gain change from week to week, and in between none may reach the goal.
        let attainable = mean.max() - MARGIN * (mean.max() - mean.mean());
        goal[0] = goal[0].min(goal[1] * attainable);
        goal
    }
}

impl Problem for Market {
    fn cost(&self, t: f64, x: &Vector) -> Cost {
        let (from, to, part) = self.around(t);
        Cost::quadratic(Hessian::Dense(from.covariance.zip_map(&to.covariance, |a, b| a + part * (b - a))), x)
    }

    fn output(&self, t: f64, x: &Vector) -> Output {
        Output::linear(Matrix::from_columns(&[self.mean(t), Vector::repeat(x.len(), 1.0)]).transpose(), x)
    }

    fn limits(&self, _: f64) -> Limits {
        Limits::between(0.0, 1.0, self.0[0].mean.len())
    }
}

fn returns_of(table: &Table) -> std::result::Result<Matrix, InputError> {
    let is_asset = |&column: &usize| !CALENDAR.contains(&table.names[column].to_lowercase().as_str());
    let assets: Vec<usize> = (0..table.names.len()).filter(is_asset).collect();
    let weeks = table.values.nrows();
    if weeks < 2 * WEEKS || assets.len() < 2 {
        let cause = format!(
            "has {weeks} weeks of {} assets; it takes {} weeks of at least 2",
            assets.len(),
            2 * WEEKS
        );
        return Err(table.error(None, "", cause));
    }
    let is_date = |label: &str| label.contains(|c: char| c.is_ascii_digit());
    let is_iso = |label: &str| label.as_bytes().get(4) == Some(&b'-');
    for week in 0..weeks {
        let (before, label) = (&table.labels[week.saturating_sub(1)], &table.labels[week]);
        if is_date(label) != is_date(before) || (is_iso(label) && label < before) {
            return Err(table.error(
                Some(week),
                "",
                format!("`{label}` does not follow `{before}`; list weeks alone, oldest first"),
            ));
        }
        if let Some(&asset) =
            assets.iter().find(|&&asset| !(-1.0..=10.0).contains(&table.values[(week, asset)]))
        {
            let cause = format!("{} is no weekly return; write 1 % as 0.01", table.values[(week, asset)]);
            return Err(table.error(Some(week), &table.names[asset], cause));
        }
    }
    Ok(table.values.select_columns(&assets))
}

/// Sixty assets that follow one market, so that the covariance is singular.
fn generated(weeks: usize) -> Matrix {
    let mut rng = fastrand::Rng::with_seed(3);
    let mut noise = || (0..3).map(|_| rng.f64() - 0.5).sum::<f64>() * 2.0;
    let market: Vec<f64> = (0..weeks).map(|_| 0.002 + 0.015 * noise()).collect();
    Matrix::from_fn(weeks, 60, |week, asset| (0.5 + asset as f64 / 60.0) * market[week] + 0.025 * noise())
}

fn run(file: Option<&Path>, every_year: bool, tuning: Tuning) -> Result<(Value, Vec<Chart>)> {
    let returns = file.map_or_else(|| Ok(generated(2 * WEEKS)), |file| returns_of(&Table::read(file)?))?;
    let (mut figures, charts) = run_year(&returns, returns.nrows() - WEEKS, tuning)?;
    if every_year {
        let years = errors_by_year(&returns, tuning)?;
        let cost_error = |year: &Value| support::figure(year, "/cost_error_percent");
        figures["worst_year"] = json!(years.iter().max_by(|a, b| cost_error(a).total_cmp(&cost_error(b))));
        figures["years"] = json!(years);
    }
    Ok((figures, charts))
}

/// DCC's errors in each year after the first window. The last year ends with the data, so it may overlap the one before.
fn errors_by_year(returns: &Matrix, tuning: Tuning) -> Result<Vec<Value>> {
    let last = returns.nrows() - WEEKS;
    let errors = |start: usize| {
        let (figures, _) = run_year(returns, start, tuning)?;
        let mut year = json!({ "first_week": start + 1 });
        for metric in METRICS {
            year[metric] = figures["dcc"][metric].clone();
        }
        Ok(year)
    };
    (WEEKS..last).step_by(WEEKS).chain([last]).map(errors).collect()
}

fn run_year(returns: &Matrix, year_start: usize, tuning: Tuning) -> Result<(Value, Vec<Chart>)> {
    let states = returns.ncols();
    let market = Market(
        (0..=WEEKS)
            .map(|week| Estimate::new(returns.rows(year_start + week - WEEKS, WEEKS).into()))
            .collect(),
    );

    let ticks_per_week = usize::from(tuning.ticks_per_week);
    let ticks = WEEKS * ticks_per_week;
    let settings = Settings { gain: tuning.gain, dt: 1.0 / ticks as f64, ..Settings::default() };
    let race = Race {
        problem: &market,
        reference: |t| market.goal(t),
        states,
        settings,
        ticks,
        stride: ticks.div_ceil(if states > 200 { 120 } else { 510 }),
    };
    // The holdings at the start of a week earn that week's returns, which no estimate has seen.
    let mut weekly: [Vec<f64>; 2] = Default::default();
    let results = race.run(|runner, tick, x| {
        if tick % ticks_per_week == 0 && tick < ticks {
            let earned = returns.row(year_start + tick / ticks_per_week).tr_dot(x);
            weekly[runner].push(if x.lp_norm(1) > 1e-3 { 100.0 * earned / x.lp_norm(1) } else { 0.0 });
        }
    })?;

    let mut figures =
        json!({ "assets": states, "weeks": returns.nrows(), "ridge_share_of_mean_variance": RIDGE });
    let mut series = Vec::new();
    for ((name, mut result), weekly) in RUNNERS.into_iter().zip(results).zip(weekly) {
        result["mean_weekly_return_percent"] = json!(weekly.iter().sum::<f64>() / WEEKS as f64);
        result["annual_return_percent"] =
            json!(100.0 * (weekly.iter().map(|r| 1.0 + r / 100.0).product::<f64>() - 1.0));
        result["weekly_returns_percent"] = json!(weekly);
        figures[name] = result;
        series.push((name.replace('_', " "), (1..).map(f64::from).zip(weekly).collect()));
    }
    Ok((figures, vec![Chart::new("Weekly return", ["week", "%"], series)]))
}

fn main() -> std::process::ExitCode {
    let arguments = Arguments::parse();
    arguments.options.show(run(arguments.file.as_deref(), arguments.every_year, arguments.tuning))
}

#[cfg(test)]
mod tests {
    use nalgebra::dmatrix;

    use super::*;

    #[test]
    fn dcc_follows_the_optimal_portfolio_of_a_singular_market() {
        let (figures, _) = run(None, false, PAPER).unwrap();
        for metric in METRICS {
            assert!(support::figure(&figures, &format!("/dcc/{metric}")) <= 0.05, "{figures:#}");
        }
        assert_eq!(figures["online_solver"]["weekly_returns_percent"].as_array().unwrap().len(), WEEKS);
    }

    #[test]
    fn more_gain_and_more_ticks_follow_closer() {
        let returns = generated(2 * WEEKS).columns(0, 8).into();
        let [coarse, fine] = [PAPER, Tuning { gain: 8000.0, ticks_per_week: 156 }].map(|tuning| {
            support::figure(&run_year(&returns, WEEKS, tuning).unwrap().0, "/dcc/state_error_percent")
        });
        assert!(fine < coarse / 10.0, "{fine} {coarse}");
    }

    #[test]
    fn every_week_after_the_first_window_is_in_a_year() {
        let years = errors_by_year(&generated(3 * WEEKS + 10).columns(0, 8).into(), PAPER).unwrap();
        assert_eq!(years.iter().map(|year| &year["first_week"]).collect::<Vec<_>>(), [53, 105, 115]);
        assert!(years.iter().all(|year| support::figure(year, "/cost_error_percent") <= 0.05), "{years:#?}");
    }

    #[test]
    fn a_crash_in_which_the_only_gaining_asset_changes_has_an_optimum_throughout() {
        let mut returns = generated(2 * WEEKS).columns(0, 4).add_scalar(-0.03);
        // Each of these outweighs a year's losses. The second enters the window as the first leaves it.
        (returns[(10, 0)], returns[(10 + WEEKS, 1)]) = (3.0, 3.0);
        let (figures, _) = run_year(&returns, WEEKS, PAPER).unwrap();
        assert!(support::figure(&figures, "/dcc/task_violation_percent") <= 0.05, "{figures:#}");
    }

    #[test]
    fn tables_read_the_same_however_they_were_saved() {
        let saved = [
            "a,b\n0.5,-0.25\n0.125,2\n",
            "Weekly returns, 2015\n\nDate;a;b\n02.01.2015;0,5;-0,25\n;;\n09.01.2015;0,125;2\n\n",
            "sep=;\n\"a\";\"b\";\n50%;−25 %;\n1.25e-1;+2;",
            "# exported\ndate\ta\tb\n2015-01-02\t 0.5\t-.25\n2015-01-09\t0.125\t2\n",
        ];
        for text in saved {
            let table = Table::parse(text).unwrap();
            assert_eq!(
                (table.names, table.values),
                (vec!["a".into(), "b".into()], dmatrix![0.5, -0.25; 0.125, 2.0]),
                "{text}"
            );
        }
    }

    #[test]
    fn a_bad_table_names_the_row_and_the_cause() {
        let cases = [
            ("a,b,c\n1,2,3\n\n4,,6", "line 4: b: the value is missing"),
            ("a,b\n1,2\n3,NaN", "line 3: b: `NaN` is not a number"),
            ("a,b\n1,2\n3,4,5", "line 3: has 3 cells where the table has 2 columns"),
            ("a,b\n", "has no rows of numbers"),
        ];
        for (text, message) in cases {
            assert_eq!(Table::parse(text).unwrap_err().to_string(), message);
        }
    }

    #[test]
    fn prices_and_weeks_out_of_order_are_refused() {
        let refusal = |row: fn(usize) -> String| {
            let text = format!("date,a,b\n{}", (0..104).map(row).collect::<Vec<_>>().join("\n"));
            returns_of(&Table::parse(&text).unwrap()).unwrap_err().to_string()
        };
        assert!(
            refusal(|week| format!("{week},0.01,153.2")).contains("line 2: b: 153.2 is no weekly return")
        );
        assert!(refusal(|week| format!("{}-01-01,0.01,0.02", 2200 - week)).contains("oldest first"));
    }
}
