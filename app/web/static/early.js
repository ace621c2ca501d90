// What must hold before the page is drawn, which a module can be too late for.
document.documentElement.style.colorScheme = localStorage.getItem("theme") ?? "";

// The browser itself must never send a form that is meant for forms.js.
document.addEventListener("submit", (event) => event.target.dataset.api && event.preventDefault());

// Slips of the hand. The second half of a double click may land on a button that the first brought up,
// a held Enter key would run through form and question, and the wheel would change a number unseen.
addEventListener("click", (event) => event.detail > 1 && event.target.type === "submit" && event.preventDefault(), true);
addEventListener("keydown", (event) => event.repeat && event.key === "Enter" && (event.preventDefault(), event.stopPropagation()), true);
addEventListener("wheel", ({ target }) => target.type === "number" && target.blur(), { passive: true });
