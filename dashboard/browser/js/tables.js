// On a tablet or a phone, a table that would scroll sideways folds each row into a block of labelled values.

const smallScreen = matchMedia("(pointer: coarse), (width < 1200px)");

function foldTable(table) {
  const box = table.parentElement;
  const heads = [...(table.tHead?.rows[0].cells ?? [])].flatMap((head) => Array(head.colSpan).fill(head));
  // Unfolding it to measure would make the page jump, so a table stays folded for as long as its room is the same.
  const room = `${box.offsetWidth} ${heads.length}`;
  if (table.dataset.localFolded !== room) {
    delete table.dataset.localFolded;
    if (!smallScreen.matches || box.scrollWidth <= box.clientWidth + 1) return;
  }
  const names = heads.map((head) => (head.querySelector("button") ? head.firstChild : head).textContent);
  for (const row of table.querySelectorAll(":scope > tbody > tr")) {
    let column = 0;
    for (const cell of row.cells) {
      cell.dataset.localLabel = cell.colSpan === 1 ? (names[column] ?? "") : "";
      column += cell.colSpan;
    }
  }
  table.dataset.localFolded = room;
}

function foldTables() {
  const tables = smallScreen.matches ? ".bmcm .scroll > table" : "[data-local-folded]";
  for (const table of document.querySelectorAll(tables)) foldTable(table);
}

export function foldWideTables() {
  new MutationObserver(foldTables).observe(document.body, { attributeFilter: ["data-run"] });
  addEventListener("resize", foldTables);
  document.addEventListener("toggle", foldTables, { capture: true });
}
