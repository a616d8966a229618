//! The paper's experiment as text, CSV and figures.

use std::fmt;
use std::io::{self, Write};

use tare_core::text::significant;
use tare_files::SafeCsv;
use tare_report::{Axis, Chart, Page, Series};

use super::paper::{Experiment, Moment, Reproduction};
use crate::text_table::{columns, row};

impl Reproduction {
    fn introduction(&self) -> String {
        format!(
            "two-state, with uniform noise of ±0.2 on every estimate: {} runs of each law.",
            self.rows[0].runs
        )
    }

    fn table(&self) -> Vec<Vec<String>> {
        let cells = |law: &Experiment| {
            let (share, [low, high]) = (law.optimal_share, law.optimal_share_interval);
            let [rounds, estimates] = [law.mean_rounds, law.mean_estimates].map(|mean| significant(mean, 3));
            row([
                &law.agent,
                &format!("{share:.3}"),
                &format!("{low:.3} to {high:.3}"),
                &rounds,
                &estimates,
                &law.fallbacks.to_string(),
            ])
        };
        let header =
            row(["law", "share optimal", "95% interval", "mean rounds", "mean estimates", "solver failures"]);
        [header].into_iter().chain(self.rows.iter().map(cells)).collect()
    }

    pub(super) fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut table = SafeCsv::new(
            out,
            &["agent", "optimal_share", "low", "high", "mean_rounds", "mean_estimates", "format"],
        )?;
        for law in &self.rows {
            let [low, high] = law.optimal_share_interval;
            let numbers = [law.optimal_share, low, high, law.mean_rounds, law.mean_estimates, 1.0]
                .map(|x| x.to_string());
            table.row(&[&law.agent], &numbers.each_ref().map(String::as_str))?;
        }
        table.finish()
    }

    fn chart(&self, title: &str, axes: [Axis; 2], points: impl Fn(&Experiment) -> Vec<(f64, f64)>) -> Chart {
        let series = self.rows.iter().map(|law| Series::new(&law.agent, points(law))).collect();
        Chart { title: title.to_owned(), axes, series, level: None }
    }

    pub(super) fn page(&self) -> Page {
        const ROUNDS_SHOWN: usize = 40;
        let rounds = |law: &Experiment, figure: fn(&Moment) -> f64| -> Vec<_> {
            (1..).map(f64::from).zip(law.by_round.iter().map(figure)).collect()
        };
        let early = |law: &Experiment, figure| rounds(law, figure).into_iter().take(ROUNDS_SHOWN).collect();
        let by_estimates = |law: &Experiment| {
            let a_round = law.mean_estimates / law.mean_rounds;
            rounds(law, |moment| moment.optimal)
                .into_iter()
                .map(|(round, share)| (round * a_round, share))
                .collect()
        };
        let policy = |state: usize| {
            let title = format!("Average final policy in x{} (u{} is optimal)", state + 1, [5, 2][state]);
            let shares = |law: &Experiment| {
                (1..=5).map(f64::from).zip(law.average_policy[5 * state..].iter().copied()).collect()
            };
            self.chart(&title, [Axis::Linear("action u"), Axis::Linear("share of runs")], shares)
        };
        let (round, share) = (Axis::Linear("round"), Axis::Linear("share of runs that are optimal"));

        let mut page = Page::new("tare bench paper");
        page.text(&self.introduction());
        page.table(&self.table());
        page.heading("1. Input and output norms");
        page.charts(&[
            self.chart("Mean ‖Δ‖", [round, Axis::Log("‖Δ‖")], |law| {
                early(law, |moment| moment.input)
            }),
            self.chart("Mean ‖y‖", [round, Axis::Log("‖y‖")], |law| {
                early(law, |moment| moment.output)
            }),
        ]);
        page.heading("2. Share of optimal policies");
        page.charts(&[self.chart("By round", [round, share], |law| early(law, |moment| moment.optimal))]);
        page.heading("3. Average policy");
        page.charts(&[policy(0), policy(1)]);
        page.heading("4. At an equal number of estimates");
        page.text(
            "A round of MPC with N scenarios draws 20N + 1 estimates; a round of any other law draws one.",
        );
        page.charts(&[self.chart("By estimates drawn", [Axis::Log("estimates"), share], by_estimates)]);
        page
    }
}

impl fmt::Display for Reproduction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n\n{}", self.introduction(), columns(&self.table()))
    }
}
