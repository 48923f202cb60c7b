// Makes an editable grid behave like a spreadsheet. The server reads and checks every figure.

// Drops a first row or column that holds only words and times of day.
function withoutHeadings(block) {
  const isHeading = (cells) => cells.some((text) => /\p{L}|\d:\d\d/u.test(text)) && cells.every((text) => !/\d/.test(text) || /\d:\d\d/.test(text));
  if (block.length > 1 && isHeading(block[0])) block = block.slice(1);
  return block[0].length > 1 && isHeading(block.map(([first]) => first)) ? block.map((line) => line.slice(1)) : block;
}

// Scrolls a cell to just beside the row's label, with the one before it still in sight.
function showCell(cell) {
  if (cell) cell.closest(".scroll").scrollLeft = cell.offsetLeft - cell.offsetWidth - cell.parentElement.firstElementChild.offsetWidth;
}

class Grid {
  constructor(form) {
    this.form = form;
    this.status = form.querySelector("[data-grid-status]");
    this.isLeaving = false;
    this.isWhole = form.dataset.grid === "whole";
    this.hasLines = this.isWhole || form.dataset.grid === "lines";
    this.findCells();
    // A choice can show or hide a row, which the document's own listener does after this one.
    form.addEventListener("change", ({ target }) => target.matches("select") && setTimeout(() => this.findCells()));

    const body = form.querySelector("table");
    for (const type of ["keydown", "mousedown", "mouseover", "focusin", "input", "copy", "paste"]) {
      body.addEventListener(type, (event) => this.places.has(event.target) && this[type](event, this.places.get(event.target)));
    }
    form.addEventListener("formdata", ({ formData }) => {
      // Untouched cells stay out, so that they cannot undo a colleague's change.
      for (const input of form.querySelectorAll("td > input")) if (this.isWhole ? !input.value : !this.isEdited(input)) formData.delete(input.name);
      this.isLeaving = true;
    });
    addEventListener("beforeunload", (event) => !this.isLeaving && (this.editedCount || "draft" in form.dataset) && event.preventDefault());
    document.querySelector("[data-leaves-grid]")?.addEventListener("submit", () => (this.isLeaving = true));
    this.input();
    const first = form.querySelector("td > [aria-invalid], .is-doubted > input") ?? form.querySelector(".is-missing input");
    if (first) form.querySelector(".scroll").scrollLeft = first.parentElement.offsetLeft - form.clientWidth * 0.55;
    else if (form.dataset.grid === "lines") showCell(form.querySelector(".is-edited") ?? form.querySelector("td:has(> input:not([readonly]))"));
  }

  findCells() {
    for (const cell of this.form.querySelectorAll(".is-selected")) cell.classList.remove("is-selected");
    const rows = [...this.form.querySelectorAll("tbody tr:not([hidden])")];
    this.rows = rows.map((row) => [...row.querySelectorAll("td > input")]).filter((row) => row.length);
    this.places = new Map(this.rows.flatMap((row, y) => row.map((input, x) => [input, { x, y }])));
    this.anchor = this.head = this.places.get(document.activeElement) ?? { x: 0, y: 0 };
  }

  isEdited(input) {
    return input.value !== (input.dataset.stored ?? input.defaultValue);
  }

  get selected() {
    const span = (axis) => [Math.min(this.anchor[axis], this.head[axis]), Math.max(this.anchor[axis], this.head[axis]) + 1];
    return this.rows.slice(...span("y")).map((row) => row.slice(...span("x")));
  }

  get isRange() {
    return this.selected.flat().length > 1;
  }

  select(head, anchor = head) {
    for (const input of this.selected.flat()) input.parentElement.classList.remove("is-selected");
    Object.assign(this, { head, anchor });
    if (this.isRange) for (const input of this.selected.flat()) input.parentElement.classList.add("is-selected");
  }

  focusin({ target }, place) {
    this.select(place);
    target.select();
  }

  mousedown(event, place) {
    if (!event.shiftKey) return this.select(place);
    event.preventDefault();
    this.select(place, this.anchor);
  }

  mouseover({ buttons }, place) {
    if (buttons === 1) this.select(place, this.anchor);
  }

  keydown(event, place) {
    const { key, shiftKey, target } = event;
    if (this.isRange && (key === "Delete" || key === "Backspace")) {
      event.preventDefault();
      return this.fill("");
    }
    if (key === "Enter" && (event.ctrlKey || event.metaKey)) {
      event.preventDefault();
      return this.fill(target.value);
    }
    if (key === "Escape") {
      // Tab would otherwise have to pass several hundred cells to leave the grid.
      return this.form.querySelector("[type=submit]").focus();
    }
    const [dx, dy] = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1], Enter: [0, 1] }[key] ?? [];
    if (dx === undefined) return;
    const isTyping = target.selectionStart === target.selectionEnd;
    if (dx && isTyping && !this.isRange && target.selectionStart !== (dx < 0 ? 0 : target.value.length)) return;
    event.preventDefault();
    const from = shiftKey ? this.head : place;
    const to = { x: from.x + dx, y: from.y + dy };
    const input = this.rows[to.y]?.[to.x];
    if (!input) return;
    if (shiftKey) this.select(to, this.anchor);
    else input.focus();
    input.scrollIntoView({ block: "nearest", inline: "nearest" });
  }

  fill(text) {
    for (const input of this.selected.flat()) if (!input.readOnly) input.value = text;
    this.input();
  }

  copy(event) {
    if (!this.isRange) return;
    event.preventDefault();
    event.clipboardData.setData("text/plain", this.selected.map((row) => row.map((input) => input.value).join("\t")).join("\n"));
  }

  rowsLeftInLine(input) {
    let count = 0;
    for (let row = input.closest("tr"); row?.querySelector("td > input") && !row.hidden; row = row.nextElementSibling) count++;
    return count;
  }

  paste(event) {
    let block = event.clipboardData.getData("text/plain").replace(/\r?\n$/, "").split(/\r\n|\r|\n/).map((line) => line.split("\t"));
    const isOneCell = block.length === 1 && block[0].length === 1;
    if (isOneCell && !this.isRange) return;
    event.preventDefault();
    if (isOneCell) return this.fill(block[0][0].trim());

    const corner = this.places.get(this.selected[0][0]);
    if (this.hasLines) block = withoutHeadings(block);
    // Spreadsheets mostly run time downwards. A block is turned if it is a day long, or if only that keeps it within its line.
    const fits = (cells) => cells.every((line, y) => this.rows[corner.y + y]?.[corner.x + line.length - 1]);
    const turned = block[0].map((_, x) => block.map((line) => line[x] ?? ""));
    const isDayLong = block.length === this.rows[0].length && block[0].length < block.length;
    const room = this.rowsLeftInLine(this.rows[corner.y][0]);
    const spills = block.length > room && turned.length <= room;
    if ((isDayLong || spills || !fits(block)) && fits(turned)) block = turned;
    if (!fits(block)) {
      this.status.textContent = this.status.dataset.tooLarge.replace("{}", `${block.length} × ${block[0].length}`);
      return;
    }
    // A whole day can be pasted into bids whose first periods are already binding.
    const put = (input, text) => (this.hasLines && input.readOnly) || (input.value = text.trim());
    block.forEach((line, y) => line.forEach((text, x) => put(this.rows[corner.y + y][corner.x + x], text)));
    this.select({ x: corner.x + block[0].length - 1, y: corner.y + block.length - 1 }, corner);
    this.input();
  }

  input() {
    this.editedCount = 0;
    for (const input of this.places.keys()) {
      this.editedCount += input.parentElement.classList.toggle("is-edited", this.isEdited(input));
    }
    this.status.textContent = this.editedCount ? this.status.dataset.edited.replace("{}", this.editedCount) : "";
  }
}

for (const form of document.querySelectorAll("form[data-grid]")) new Grid(form);
for (const card of document.querySelectorAll(".cover-grid")) showCell(card.querySelector(".is-off") ?? card.querySelector("td:not(:empty)"));
