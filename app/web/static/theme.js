// Applies the chosen theme before the page is drawn, which a module would be too late for.
document.documentElement.style.colorScheme = localStorage.getItem("theme") ?? "";
