
// What stands above the rows: the title, the totals and the histogram.

const noun = isSurvey ? "sampled document" : isPlan ? "row" : "pair";
/** How many there are of each whole percent. @type {number[]} */
let histogram = [];
let lowest = 0;

function showOverview() {
  histogram = data.histogram ?? new Array(101).fill(0);
  if (!data.histogram) for (const row of rows) histogram[Math.min(100, row.percent)]++;
  const first = histogram.findIndex(Boolean);
  lowest = isSurvey ? 0 : Math.min(Math.floor(data.threshold * 100 + 1e-9), first < 0 ? 100 : first);
  const compares = `${data.measure} ${data.threshold} or more over ${data.shingling} shingles`;
  byId("title").textContent = { tidy: "Tidy up", dedup: "Review the plan", pairs: "Near-duplicate pairs", survey: "Choose a setting" }[data.mode];
  byId("settings").textContent = `Every match has ${compares}, verified exactly.`;
  if (data.mode === "tidy") byId("settings").textContent = "Ticked files go, and each leaves a copy that stays. Nothing is deleted.";
  if (isSurvey) {
    byId("settings").textContent = `${data.matched.toLocaleString("en")} of the sample would have a match, with ${compares}.`;
    byId("command").textContent = data.command;
  }
  showTotals();
  byId("numbers-filter").hidden = isSurvey || !rows.some((row) => row.numbersDiffer);
  const counts = histogram.slice(lowest);
  const labels = counts.map((count, at) => `${lowest + at}%: ${counted(count, noun)}`);
  // Exact copies often dwarf the rest, so heights go by the square root.
  byId("histogram").replaceChildren(...counts.map((count, at) => {
    const bar = make("div", { title: labels[at] });
    bar.style.height = `${100 * Math.sqrt(count / Math.max(1, ...counts))}%`;
    return bar;
  }));
  byId("histogram").ariaLabel = `Histogram of similarity. ${labels.filter((_, at) => counts[at]).join("; ")}`;
  byId("lowest").textContent = `${lowest}%`;
  Object.assign(byId("least"), { min: lowest, value: lowest });
}

/** @param {number} least */
function showSlider(least) {
  byId("above").textContent = `${counted(sum(histogram.slice(least)), noun)} at ${least}% or more`;
  [...byId("histogram").children].forEach((bar, at) => bar.classList.toggle("faded", lowest + at < least));
}
