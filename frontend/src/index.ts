// This file can load before the frontend has replaced HTMLElement and the element registry with
// its own. An element made from the originals would never be found, so even Lit has to wait.
customElements.whenDefined("home-assistant").then(() => import("./register"));
