// The whole script of a component: it hands its data to the runtime, which may arrive later.

export default function render(component) {
  const run = () => window.bmcm[component.data.part](component);
  if (window.bmcm) run();
  else window.addEventListener("bmcm", run, { once: true });
}
