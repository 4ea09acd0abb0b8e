"use strict";
// Helps with reading the page: terms link to their meanings, long tables sort, and all of it prints.

function linkTerms() {
  const places = "#findings :is(.verdict, li, figcaption, .terms), main :is(p.note, thead th)";
  for (const term of document.querySelectorAll("dt")) {
    const use = new RegExp(`(?<![\\p{L}_-])(${term.dataset.uses})(?![\\p{L}_=-])`, "iu");
    for (const place of document.querySelectorAll(places)) {
      // Only the first use in a place is linked. A heading that sorts its column is left alone.
      const text = [...place.childNodes].find((node) => node.nodeType === Node.TEXT_NODE && use.test(node.data));
      if (!text) continue;
      const found = use.exec(text.data), word = text.splitText(found.index);
      word.splitText(found[0].length);
      const link = Object.assign(document.createElement("a"), { href: `#${term.id}`, className: "term", title: term.nextSibling.textContent });
      word.replaceWith(link);
      link.append(word);
    }
  }
}

// Reads a cell such as "1,200*", "10⁻⁷", "3/6", "below 1e-3" or "∞". Other text gives NaN.
function numberIn(cell) {
  const lowered = (raised) => [...raised].map((c) => (c === "⁻" ? "-" : "⁰¹²³⁴⁵⁶⁷⁸⁹".indexOf(c))).join("");
  const text = cell.replace(/^below |,/g, "").replace("∞", "Infinity").replace(/(·?)10([⁻⁰¹²³⁴-⁹]+)/, (_, dot, raised) => `${dot ? "" : 1}e${lowered(raised)}`);
  const share = /^(\d+)\/(\d+)$/.exec(text);
  return share ? share[1] / share[2] : parseFloat(text);
}

function makeSortable(table) {
  const FEWEST_ROWS = 5, body = table.tBodies[0], headings = [...table.tHead.lastElementChild.cells];
  const rows = [...body.querySelectorAll("tr:not(.heading)")];
  if (rows.length < FEWEST_ROWS) return;
  headings.forEach((heading, column) => {
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    heading.append(button);
    heading.onclick = () => {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const other of headings) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const keyed = rows.map((row) => ({ row, text: row.cells[column].textContent, number: numberIn(row.cells[column].textContent) }));
      // Cells without a number come last, in either direction.
      keyed.sort((a, b) => isNaN(a.number) - isNaN(b.number) || sign * (a.number - b.number || a.text.localeCompare(b.text, "en", { numeric: true })));
      body.append(...keyed.map(({ row }) => row));
      table.classList.add("sorted");
    };
  });
}

function layOutForPrint(isPrinting) {
  const PAGE_WIDTH = 690; // In pixels, between the margins of an A4 page.
  for (const details of document.querySelectorAll(isPrinting ? "details:not([open])" : "details.printed")) {
    details.open = details.classList.toggle("printed", isPrinting);
  }
  for (const table of isPrinting ? document.querySelectorAll("table") : []) {
    table.style.width = "min-content";
    table.style.setProperty("--fit", Math.min(1, PAGE_WIDTH / table.offsetWidth));
    table.style.width = "";
  }
}

// Many browsers show no scroll bar, so a table that is cut off says so.
const widths = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    target.classList.toggle("goes-on", target.scrollWidth > target.clientWidth + 2);
    target.classList.toggle("goes-down", target.scrollHeight > target.clientHeight + 2);
  }
});
document.querySelectorAll(".scroll").forEach((holder) => widths.observe(holder));
document.querySelectorAll("section:not(#findings) table").forEach(makeSortable);
linkTerms();
window.addEventListener("beforeprint", () => layOutForPrint(true));
window.addEventListener("afterprint", () => layOutForPrint(false));
