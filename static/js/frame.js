// The frame: menus, the search, the theme, the market's clock and countdowns.

const root = document.documentElement;

document.addEventListener("click", ({ target }) => {
  const menu = target.closest("[data-menu]");
  if (menu) {
    const isOpen = document.getElementById("rail").classList.toggle("is-open");
    menu.setAttribute("aria-expanded", isOpen);
  }
  if (target.closest("[data-switch-theme]")) {
    root.dataset.bsTheme = root.dataset.bsTheme === "dark" ? "light" : "dark";
    localStorage.setItem("theme", root.dataset.bsTheme);
    dispatchEvent(new Event("themechange"));
  }
  if (!target.closest(".account")) document.querySelector(".account")?.removeAttribute("open");
});

document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") document.querySelector(".account")?.removeAttribute("open");
  const search = document.querySelector(".top-search input");
  if (search && event.key === "k" && (event.ctrlKey || event.metaKey)) {
    event.preventDefault();
    // A narrow window has a link to the search page in the field's place.
    if (search.offsetParent) search.focus();
    else document.querySelector(".search-button").click();
  }
});

function duration(ms) {
  const minutes = Math.floor(Math.abs(ms) / 60_000);
  const hours = Math.floor(minutes / 60);
  if (hours >= 24) return `${Math.floor(hours / 24)} d ${hours % 24} h`;
  return hours ? `${hours} h ${minutes % 60} min` : `${minutes} min`;
}

const clock = document.querySelector("[data-market-time]");
if (clock) {
  // The server's time is the market's; the browser only measures how long the page has been open.
  const aheadMs = Date.parse(clock.dateTime) - Date.now();
  const format = (options) => new Intl.DateTimeFormat("en-GB", { timeZone: "Europe/Stockholm", ...options });
  const parts = format({ weekday: "short", day: "numeric", month: "short", year: "numeric", hour: "2-digit", minute: "2-digit", timeZoneName: "short" });
  const tick = () => {
    const now = Date.now() + aheadMs;
    const at = Object.fromEntries(parts.formatToParts(now).map(({ type, value }) => [type, value]));
    clock.textContent = `${at.day} ${at.month.slice(0, 3)} ${at.year} ${at.hour}:${at.minute} ${at.timeZoneName}`;
    for (const countdown of document.querySelectorAll("[data-countdown]")) {
      const leftMs = Date.parse(countdown.dateTime) - now;
      countdown.textContent = countdown.dataset[leftMs > 0 ? "left" : "overdue"].replace("{}", duration(leftMs));
      countdown.className = `state state-${leftMs <= 0 ? "bad" : leftMs < 86_400_000 ? "warn" : "plain"}`;
    }
  };
  tick();
  setInterval(tick, 5_000);
}
