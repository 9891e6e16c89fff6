// Brings the page in line with new HTML while keeping its elements, so that a drag, the focus and a chart survive.

// An attribute that the browser owns: whether <details> is open.
const KEPT = "open";
const shown = new WeakMap();

function identity(node) {
  return `${node.nodeName} ${node.dataset?.key ?? ""} ${node.dataset?.action ?? ""} ${node.type ?? ""}`;
}

function copyAttributes(node, wanted) {
  for (const name of node.getAttributeNames()) {
    if (name !== KEPT && !name.startsWith("data-local") && !wanted.hasAttribute(name)) node.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    if (name !== KEPT && node.getAttribute(name) !== value) node.setAttribute(name, value);
  }
}

function update(node, wanted) {
  if (node.nodeType !== Node.ELEMENT_NODE) {
    if (node.data !== wanted.data) node.data = wanted.data;
  } else if (!node.isEqualNode(wanted)) {
    copyAttributes(node, wanted);
    if (!node.matches("[data-figure], .deferred[aria-busy]")) morphChildren(node, wanted);
  }
}

function morphChildren(parent, wantedParent) {
  const spare = new Map();
  for (const node of parent.childNodes) {
    const key = identity(node);
    if (!spare.has(key)) spare.set(key, []);
    spare.get(key).push(node);
  }
  const children = Array.from(wantedParent.childNodes, (wanted) => {
    const node = spare.get(identity(wanted))?.shift();
    if (node) update(node, wanted);
    return node ?? wanted;
  });
  for (const node of [...spare.values()].flat()) node.remove();

  let next = parent.firstChild;
  for (const node of children) {
    // Moving the focused element would blur it, so its neighbours move around it.
    if (node === next || (node.parentNode === parent && node.contains(document.activeElement))) next = node.nextSibling;
    else parent.insertBefore(node, next);
  }
}

export function showHtml(root, html) {
  if (shown.get(root) !== html) morphChildren(root, Object.assign(document.createElement("template"), { innerHTML: html }).content);
  shown.set(root, html);
}
