// Works a page's selectors and its table of states. Labels only ever go through textContent.
"use strict";

for (const picture of document.querySelectorAll(".picture")) {
  const selectors = [...picture.querySelectorAll("select")];
  const slices = [...picture.querySelectorAll("[data-slice]")];
  picture.addEventListener("change", () => {
    const key = selectors.map((selector) => selector.value).join(" ");
    slices.forEach((slice) => (slice.hidden = slice.dataset.slice !== key));
    picture.querySelector(".empty").hidden = slices.some((slice) => !slice.hidden);
  });
}

for (const finder of document.querySelectorAll(".finder")) {
  const [search, body, count] = ["input", "tbody", "output"].map((name) => finder.querySelector(name));
  const headers = [...finder.querySelectorAll("th")];
  const collator = new Intl.Collator("en", { numeric: true });
  let natural, rows;

  const load = () => {
    natural ??= JSON.parse(finder.querySelector("script").textContent);
    rows ??= natural;
  };

  const show = () => {
    load();
    const wanted = search.value.trim().toLowerCase();
    const isExact = (row) => row[0].toLowerCase() === wanted;
    const found = rows.filter((row) => [row[0], row[1]].some((cell) => cell.toLowerCase().includes(wanted)));
    const shown = [...found.filter(isExact), ...found.filter((row) => !isExact(row))].slice(0, finder.dataset.shown);
    body.replaceChildren();
    for (const row of shown) {
      const line = body.insertRow();
      row.forEach((cell) => (line.insertCell().textContent = cell));
    }
    count.textContent = `${shown.length.toLocaleString("en")} of ${found.length.toLocaleString("en")}`;
  };

  const sortBy = (column) => {
    load();
    const isDescending = headers[column].ariaSort === "ascending";
    const areNumbers = natural.every((row) => !Number.isNaN(Number(row[column])));
    const compare = areNumbers ? (a, b) => a[column] - b[column] : (a, b) => collator.compare(a[column], b[column]);
    rows = column === 0 ? [...natural] : [...natural].sort(compare);
    if (isDescending) rows.reverse();
    headers.forEach((header) => (header.ariaSort = null));
    headers[column].ariaSort = isDescending ? "descending" : "ascending";
    show();
  };

  search.addEventListener("input", show);
  headers.forEach((header, column) => header.addEventListener("click", () => sortBy(column)));
}
