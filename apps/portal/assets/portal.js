// @ts-check
// Comforts only: every page works without this script.
"use strict";

// Results arrive in stages, each of which hides the last. Keep the keyboard's place across them.
/** @type {HTMLAnchorElement | null} */
let focusedLink = null;
document.addEventListener("focusin", ({ target }) => {
  focusedLink = target instanceof HTMLAnchorElement && target.closest(".pending") ? target : null;
});
document.addEventListener("DOMContentLoaded", () => {
  const address = focusedLink?.href;
  document.querySelectorAll(".stage:not(:last-child)").forEach((stage) => stage.remove());
  /** @type {HTMLAnchorElement[]} */
  const links = Array.from(document.querySelectorAll(".stage a"));
  links.find((link) => link.href === address)?.focus();
});

// Refuse a file that is too large before it is sent.
document.addEventListener("change", ({ target }) => {
  if (target instanceof HTMLInputElement && target.dataset.largest) {
    const tooLarge = (target.files?.[0]?.size ?? 0) > Number(target.dataset.largest);
    target.setCustomValidity(tooLarge ? (target.dataset.tooLarge ?? "") : "");
    target.reportValidity();
  }
});

// Say that a long upload is under way.
document.addEventListener("submit", ({ submitter }) => {
  if (submitter?.dataset.busy && submitter.textContent !== submitter.dataset.busy) {
    const label = submitter.textContent;
    submitter.textContent = submitter.dataset.busy;
    window.addEventListener("pagehide", () => (submitter.textContent = label), { once: true });
  }
});
