// The board and the plans open at the present hour, and the ways out follow their question.

const grids = () => [...document.querySelectorAll("[data-present-column] .scroll")];
const scrolled = new Map();

function showThePresent() {
  const column = Number(document.querySelector("[data-present-column]")?.dataset.presentColumn);
  for (const grid of grids()) {
    const [label, ...hours] = grid.querySelectorAll("thead th");
    const present = hours[column - 1];
    present?.classList.add("is-present");
    if (grid.querySelector("[aria-invalid]")) continue;
    const atPresent = present ? present.offsetLeft - label.offsetWidth - present.offsetWidth : 0;
    grid.scrollLeft = scrolled.get(grid.ariaLabel) ?? atPresent;
  }
}

showThePresent();
// A plan is read against the obligation below it.
const compared = [...document.querySelectorAll("#plans .scroll")];
for (const grid of compared) grid.addEventListener("scroll", () => compared.forEach((other) => (other.scrollLeft = grid.scrollLeft)));
document.addEventListener("htmx:beforeSwap", () => grids().forEach((grid) => scrolled.set(grid.ariaLabel, grid.scrollLeft)));
document.addEventListener("htmx:afterSettle", showThePresent);

// Otherwise a way could be taken for other hours than the form shows.
const question = document.querySelector("[data-sends-on-change=yes]");
const wayButtons = document.querySelectorAll(".way button");
question?.addEventListener("input", () => wayButtons.forEach((button) => (button.disabled = true)));
// The wait lets the tap that left the field land, so that a chosen receiver is kept.
let sending;
question?.addEventListener("change", () => {
  clearTimeout(sending);
  sending = setTimeout(() => question.requestSubmit(), 300);
});
// Enter sends at once, and a second request would break off that one.
question?.addEventListener("submit", () => clearTimeout(sending));
question?.addEventListener("formdata", ({ formData }) => {
  const chosen = [...document.querySelectorAll(".way [name=choice]:checked")].at(-1);
  if (chosen) formData.set("choice", chosen.value);
  sessionStorage.waysScroll = scrollY;
});
if (sessionStorage.waysScroll && question) scrollTo({ top: Number(sessionStorage.waysScroll), behavior: "instant" });
sessionStorage.removeItem("waysScroll");
addEventListener("pageshow", ({ persisted }) => persisted && question && location.reload());
