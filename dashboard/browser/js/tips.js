// One floating explanation for whichever term is under the pointer or has the focus.

export function listenToTerms() {
  const tip = Object.assign(document.createElement("div"), { id: "bmcm-tip", role: "tooltip", hidden: true });
  document.body.append(tip);

  function show({ target }) {
    const term = target.closest?.("[data-tip]");
    tip.hidden = !term;
    if (!term) return;
    tip.textContent = term.dataset.tip;
    const box = term.getBoundingClientRect();
    const fitsBelow = box.bottom + tip.offsetHeight + 12 < innerHeight;
    tip.style.left = `${Math.max(8, Math.min(box.left, innerWidth - tip.offsetWidth - 8))}px`;
    tip.style.top = `${fitsBelow ? box.bottom + 6 : box.top - tip.offsetHeight - 6}px`;
  }

  document.addEventListener("pointerover", show);
  document.addEventListener("focusin", show);
  document.addEventListener("wheel", () => (tip.hidden = true), { passive: true });
  document.addEventListener("keydown", ({ key }) => key === "Escape" && (tip.hidden = true));
}
