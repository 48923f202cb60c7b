// Fields that depend on another, codes that are checked as they are typed, and unsaved entries.

function showWhatApplies(form) {
  // Not through FormData, whose event a grid takes for a submission.
  const chosen = [...form.elements].filter((field) => field.checked || !["radio", "checkbox"].includes(field.type));
  for (const field of form.querySelectorAll("[data-when][data-is]")) {
    const wanted = field.dataset.is.split(" ");
    field.hidden = !chosen.some(({ name, value }) => name === field.dataset.when && wanted.includes(value));
  }
}

for (const form of document.forms) showWhatApplies(form);

// A picker cannot say which of October's two 02:00 is meant, so a refused or marked time stays text.
for (const input of document.querySelectorAll("input[data-picks-moment]:not(.is-invalid)")) {
  if (/^(\d{4}-\d\d-\d\d[ T]\d\d:\d\d)?$/.test(input.value)) input.type = "datetime-local";
}

document.addEventListener("change", ({ target }) => {
  if (!target.form) return;
  showWhatApplies(target.form);
  // The country decides what a company number looks like.
  if (target.name === "country") target.form.elements.company_number?.dispatchEvent(new Event("recheck"));
});

// The verdict on what is typed now replaces the error about what was sent.
document.addEventListener("htmx:afterSwap", ({ target }) => {
  if (!target.matches(".code-check")) return;
  const field = target.closest(".field");
  const isBad = Boolean(target.querySelector(".is-bad"));
  field.querySelector(".invalid-feedback")?.remove();
  field.querySelector("input").classList.toggle("is-invalid", isBad);
  field.querySelector("input").setAttribute("aria-invalid", isBad);
});

// A long form asks before its unsaved entries are left behind by another button or link.
let unsaved = null;
document.addEventListener("input", ({ target }) => {
  if (target.form?.matches("[data-warns-unsaved]")) unsaved = target.form;
});
document.addEventListener("submit", ({ target }) => {
  if (target === unsaved) unsaved = null;
});
addEventListener("beforeunload", (event) => unsaved && event.preventDefault());
