"use strict";

const collator = new Intl.Collator("en", { numeric: true });

// Empty cells go last in both directions.
function compare(a, b, direction) {
  const missing = ("missing" in a.dataset) - ("missing" in b.dataset);
  if (missing) return missing;
  if ("value" in a.dataset) return direction * (a.dataset.value - b.dataset.value);
  return direction * collator.compare(a.textContent, b.textContent);
}

function sortBy(table, heading) {
  const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
  const column = heading.cellIndex;
  const rows = [...table.tBodies[0].rows];
  rows.sort((a, b) => compare(a.cells[column], b.cells[column], direction));
  table.tBodies[0].append(...rows);
}

// Each row carries its line of CSV, so the export is that of `--csv`, in the order shown.
function exportTable(table, name) {
  const lines = [...table.querySelectorAll("[data-csv]")].map((row) => `${row.dataset.csv}\r\n`);
  const link = document.createElement("a");
  link.href = `data:text/csv;charset=utf-8,${encodeURIComponent(lines.join(""))}`;
  link.download = `${name}.csv`;
  link.click();
}

// A row stays if one of its cells has the text. The export still has every row.
function search(table, text) {
  const wanted = text.trim().toLowerCase();
  for (const row of table.tBodies[0].rows) {
    row.hidden = ![...row.cells].some((cell) => cell.textContent.toLowerCase().includes(wanted));
  }
}

for (const block of document.querySelectorAll("details.table")) {
  const table = block.querySelector("table");
  for (const heading of table.querySelectorAll("th[scope=col]")) {
    heading.addEventListener("click", () => sortBy(table, heading));
  }
  const button = block.querySelector(".export");
  button.addEventListener("click", () => exportTable(table, block.dataset.name));
  button.hidden = false;
  const field = block.querySelector("input[type=search]");
  if (field) {
    field.addEventListener("input", () => search(table, field.value));
    field.hidden = false;
  }
}
