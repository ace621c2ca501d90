// What must hold before the page is drawn, which a module can be too late for.
document.documentElement.style.colorScheme = localStorage.getItem("theme") ?? "";

// The browser itself must never send a form that is meant for forms.js.
document.addEventListener("submit", (event) => event.target.dataset.api && event.preventDefault());
