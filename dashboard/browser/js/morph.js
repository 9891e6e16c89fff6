// Brings the page in line with new HTML while keeping its elements, so that a drag, the focus and a chart survive.

// The reader decides whether <details> is open. The server can open it once, with data-open, and never closes it.
const KEPT = "open";
const shown = new WeakMap();

function identity(node) {
  if (node.nodeType !== Node.ELEMENT_NODE) return node.nodeName;
  return `${node.nodeName} ${node.getAttribute("data-key")} ${node.getAttribute("data-action")} ${node.getAttribute("type")}`;
}

function copyAttributes(node, wanted) {
  if (wanted.hasAttribute("data-open") && !node.hasAttribute("data-open")) node.open = true;
  for (const name of node.getAttributeNames()) {
    if (name !== KEPT && !name.startsWith("data-local") && !wanted.hasAttribute(name)) node.removeAttribute(name);
  }
  for (const name of wanted.getAttributeNames()) {
    const value = wanted.getAttribute(name);
    if (name !== KEPT && node.getAttribute(name) !== value) node.setAttribute(name, value);
  }
}

function update(node, wanted) {
  if (node.nodeType !== Node.ELEMENT_NODE) {
    if (node.data !== wanted.data) node.data = wanted.data;
    return;
  }
  copyAttributes(node, wanted);
  if (!wanted.hasAttribute("data-kept") && !wanted.hasAttribute("data-figure")) morphChildren(node, wanted);
}

function morphChildren(parent, wantedParent) {
  // In a drag the children nearly always stay in line, and the frame has no time to spare for matching them.
  let [next, wanted] = [parent.firstChild, wantedParent.firstChild];
  for (; next && wanted; next = next.nextSibling, wanted = wanted.nextSibling) {
    if (next.isEqualNode(wanted)) continue;
    if (identity(next) !== identity(wanted)) break;
    update(next, wanted);
  }
  if (next || wanted) rearrange(parent, siblingsFrom(next), siblingsFrom(wanted));
}

function siblingsFrom(first) {
  const nodes = [];
  for (let node = first; node; node = node.nextSibling) nodes.push(node);
  return nodes;
}

function rearrange(parent, nodes, wantedNodes) {
  const spare = new Map();
  for (const node of nodes) {
    const key = identity(node);
    if (!spare.has(key)) spare.set(key, []);
    spare.get(key).push(node);
  }
  const children = wantedNodes.map((wanted) => {
    const node = spare.get(identity(wanted))?.shift();
    if (node && !node.isEqualNode(wanted)) update(node, wanted);
    return node ?? wanted;
  });
  for (const node of [...spare.values()].flat()) node.remove();

  let next = nodes.find((node) => node.parentNode) ?? null;
  for (const node of children) {
    // Moving the focused element would blur it, so its neighbours move around it.
    if (node === next || (node.parentNode === parent && node.contains(document.activeElement))) next = node.nextSibling;
    else parent.insertBefore(node, next);
  }
}

// A button that gives way to what it opens would leave the focus nowhere, and on a phone the new part out of sight.
function passFocus(root) {
  for (const opened of root.querySelectorAll("[data-focus]:not([data-local-seen])")) {
    opened.setAttribute("data-local-seen", "");
    if (document.activeElement !== document.body) continue;
    opened.focus();
    opened.select?.();
  }
}

export function showHtml(root, html) {
  if (shown.get(root) === html) return;
  morphChildren(root, Object.assign(document.createElement("template"), { innerHTML: html }).content);
  shown.set(root, html);
  if (html.includes("data-focus")) passFocus(root);
}
