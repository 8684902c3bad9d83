// The report reads the same without this. It adds the print button, and names the model at the foot of each page.
"use strict";
document.documentElement.classList.add("scripted");
document.documentElement.style.setProperty("--footer", JSON.stringify(document.title));
document.querySelector("#print").addEventListener("click", () => print());
