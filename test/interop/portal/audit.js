// @ts-check
// Evaluates to the faults of the page as it is drawn: overflow, contrast, labels and repeated ids.
(() => {
  /** @type {string[]} */
  const faults = [];

  /** @param {string} colour @returns {number} */
  const luminance = (colour) => {
    const [r, g, b] = (colour.match(/[\d.]+/g) ?? []).map((channel) => {
      const c = Number(channel) / 255;
      return c <= 0.04045 ? c / 12.92 : ((c + 0.055) / 1.055) ** 2.4;
    });
    return 0.2126 * r + 0.7152 * g + 0.0722 * b;
  };

  /** @param {Element} element @returns {string} */
  const ground = (element) => {
    const colour = getComputedStyle(element).backgroundColor;
    return colour === "rgba(0, 0, 0, 0)" && element.parentElement ? ground(element.parentElement) : colour;
  };

  const root = document.documentElement;
  if (root.scrollWidth > root.clientWidth) faults.push(`it is ${root.scrollWidth} wide in a window of ${root.clientWidth}`);
  if (document.querySelectorAll("h1").length !== 1) faults.push("it has not one h1");
  if (!root.lang || !document.title) faults.push("it lacks a language or a title");
  if (/%!|<no value>|ZgotmplZ/.test(root.outerHTML)) faults.push("a message or a template is broken");

  for (const element of document.body.querySelectorAll("*")) {
    if (!element.checkVisibility()) continue;
    const name = element.outerHTML.slice(0, 80);
    if (Array.from(element.childNodes).some((node) => node.nodeType === Node.TEXT_NODE && node.textContent?.trim())) {
      const [low, high] = [luminance(getComputedStyle(element).color), luminance(ground(element))].sort((a, b) => a - b);
      if ((high + 0.05) / (low + 0.05) < 4.5) faults.push(`low contrast: ${name}`);
    }
    if (element.matches("input, select, textarea") && !/** @type {HTMLInputElement} */ (element).labels?.length) faults.push(`no label: ${name}`);
    if (element.matches("a, button, summary") && !element.textContent?.trim()) faults.push(`no name: ${name}`);
    if (element.matches("img:not([alt])")) faults.push(`no alt: ${name}`);
    if (element.id && document.querySelectorAll(`#${element.id}`).length > 1) faults.push(`repeated id: ${name}`);
  }
  return faults;
})();
