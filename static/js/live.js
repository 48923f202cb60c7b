// A page that follows the server says so when it no longer can: silence must not look like calm.

function warn(part, isLost) {
  part.querySelector(":scope > [data-lost]")?.toggleAttribute("hidden", !isLost);
}

document.addEventListener("htmx:beforeSwap", ({ detail }) => {
  // After a sign-out the answer is the sign-in page, which belongs in the whole window.
  if (detail.elt.matches("[data-live]") && new URL(detail.xhr.responseURL).pathname !== location.pathname) {
    detail.shouldSwap = false;
    location.reload();
  }
});

document.addEventListener("htmx:afterRequest", ({ detail }) => {
  if (detail.elt.matches("[data-live]")) warn(detail.elt, !detail.successful);
});
