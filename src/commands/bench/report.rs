//! A benchmark as text, CSV and a page.

use std::fmt;
use std::io::{self, Write};

use tare_core::text::{grouped, significant};
use tare_files::SafeCsv;
use tare_report::{Axis, Chart, Page, Series};

use super::results::{Benchmark, BenchmarkRow};
use crate::text_table::{columns, row};

impl Benchmark {
    fn introduction(&self) -> String {
        let enumerates = self.rows.iter().any(|row| row.agent.ends_with("-auto"));
        let access = if enumerates {
            " An agent marked `-auto` visits branches, which is more access than samples give."
        } else {
            ""
        };
        format!(
            "N90 is the first budget from which 90% of {} seeds have a loss within epsilon. Each agent is run three budgets \
             beyond that, and to at least twice the first agent's N90, unless the task's largest budget comes sooner.{access}",
            self.seeds
        )
    }

    fn tasks(&self) -> impl Iterator<Item = &[BenchmarkRow]> + Clone {
        self.rows.chunk_by(|a, b| a.task == b.task)
    }

    fn table(&self) -> Vec<Vec<String>> {
        let cells = |r: &BenchmarkRow| {
            let samples = |n90: Option<u64>| n90.map_or(format!("over {}", grouped(r.tried_up_to)), grouped);
            let each = r.n90.map_or("not reached".to_owned(), |n90| grouped(n90.div_ceil(r.pairs as u64)));
            let interval = r.n90.map(|_| r.n90_interval.map(samples).join(" to ")).unwrap_or_default();
            row([
                &r.task,
                &r.agent,
                &samples(r.n90),
                &interval,
                &each,
                &significant(r.seconds, 2),
                &r.settings,
            ])
        };
        let header =
            row(["task", "agent", "N90", "95% interval", "a pair", "seconds a run", "best settings"]);
        [header].into_iter().chain(self.rows.iter().map(cells)).collect()
    }

    fn stops(&self) -> Vec<Vec<String>> {
        let cells = |r: &BenchmarkRow| {
            let (stops, n90) = r.stops.as_ref().zip(r.n90)?;
            let band = format!("{} to {}", grouped(stops.band.0), grouped(stops.band.1));
            let times = significant(stops.median as f64 / n90 as f64, 2);
            let way = r.agent.split_once('-').map(|(_, way)| format!(", {way}")).unwrap_or_default();
            Some(row([
                &format!("{}{way}", r.task),
                &grouped(stops.median),
                &band,
                &times,
                &stops.wrong.to_string(),
                &stops.unstopped.to_string(),
            ]))
        };
        let mut rows: Vec<_> = self.rows.iter().filter_map(cells).collect();
        let header = row([
            "balancer with --epsilon",
            "median stop",
            "10% to 90%",
            "times N90",
            "runs wrong",
            "unstopped",
        ]);
        rows.splice(..0, (!rows.is_empty()).then_some(header));
        rows
    }

    fn verdicts(&self) -> impl Iterator<Item = String> {
        self.ratios.iter().map(|ratio| {
            let [mean, low, high] =
                [ratio.ratio, ratio.interval[0], ratio.interval[1]].map(|x| significant(x, 3));
            let hedge = match ratio.unreached {
                [0, 0] => "",
                [_, 0] => "at least ",
                [0, _] => "at most ",
                _ => "(with tasks that neither finished) ",
            };
            format!(
                "{} needs {hedge}{mean} times the samples of {} (geometric mean; {low} to {high})",
                ratio.agent, ratio.over
            )
        })
    }

    pub(super) fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let header = [
            "task",
            "agent",
            "gamma",
            "epsilon",
            "pairs",
            "n90",
            "n90_low",
            "n90_high",
            "tried_up_to",
            "seconds",
            "format",
        ];
        let mut table = SafeCsv::new(out, &header)?;
        for r in &self.rows {
            let [n90, low, high] = [r.n90, r.n90_interval[0], r.n90_interval[1]]
                .map(|n| n.map(|n| n.to_string()).unwrap_or_default());
            let [gamma, epsilon, pairs, tried, seconds] =
                [r.gamma, r.epsilon, r.pairs as f64, r.tried_up_to as f64, r.seconds]
                    .map(|number| number.to_string());
            table.row(
                &[&r.task, &r.agent],
                &[&gamma, &epsilon, &pairs, &n90, &low, &high, &tried, &seconds, "1"],
            )?;
        }
        table.finish()
    }

    /// For each agent, the share of the tasks that it has solved at each multiple of the first agent's N90.
    pub(super) fn summary_chart(&self) -> Chart {
        let agents: indexmap::IndexSet<_> = self.rows.iter().map(|row| &row.agent).collect();
        let multiples = |agent: &str| {
            let multiple = |task: &[BenchmarkRow]| {
                Some(task.iter().find(|row| row.agent == agent)?.n90? as f64 / task[0].n90? as f64)
            };
            let mut multiples: Vec<_> = self.tasks().filter_map(multiple).collect();
            multiples.sort_by(f64::total_cmp);
            multiples
        };
        let (least, most) = tare_core::extremes(agents.iter().flat_map(|agent| multiples(agent)));
        let stairs = |agent: &&String| {
            let multiples = multiples(agent);
            let steps = (0..)
                .zip(&multiples)
                .flat_map(|(solved, &at)| [(at, f64::from(solved)), (at, f64::from(solved + 1))]);
            Series::new(
                agent,
                [(least / 1.5, 0.0)].into_iter().chain(steps).chain([(1.5 * most, multiples.len() as f64)]),
            )
        };
        Chart {
            title: "Tasks solved, against samples".to_owned(),
            axes: [
                Axis::Log("samples, as a multiple of the first agent's N90 on the task"),
                Axis::Linear("tasks solved"),
            ],
            series: agents.iter().map(stairs).collect(),
            level: None,
        }
    }

    pub(super) fn page(&self) -> Page {
        let mut page = Page::new(&format!("tare bench {}", self.suite));
        page.text(&self.introduction());
        self.verdicts().for_each(|verdict| page.text(&format!("{verdict}.")));
        page.charts(&[self.summary_chart()]);
        page.heading("Loss against samples");
        page.text("Lines are medians over seeds, and bands run from the 10th to the 90th percentile. Epsilon is dashed.");
        let series = |row: &BenchmarkRow| Series {
            band: row.curve.iter().map(|point| point.band).collect(),
            ..Series::new(&row.agent, row.curve.iter().map(|point| (point.samples as f64, point.median)))
        };
        let chart = |rows: &[BenchmarkRow]| Chart {
            title: format!("{}, gamma {}", rows[0].task, rows[0].gamma),
            axes: [Axis::Log("samples"), Axis::Log("loss")],
            series: rows.iter().map(series).collect(),
            level: Some(rows[0].epsilon),
        };
        page.charts(&self.tasks().map(chart).collect::<Vec<_>>());
        page.heading("N90");
        page.table(&self.table());
        page.table(&self.stops());
        page
    }
}

impl fmt::Display for Benchmark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}\n\n{}\n{}", self.introduction(), columns(&self.table()), columns(&self.stops()))?;
        self.verdicts().try_for_each(|verdict| writeln!(f, "{verdict}"))
    }
}
