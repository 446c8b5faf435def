// Pages describe what should be there, and this changes the document to match.
//
// A string only ever becomes a text node or an attribute's value, so no name can turn into markup.
// Elements outlive a redraw, and with them the focus and whatever has been typed.

/**
 * @typedef {Record<string, string | number | boolean | null | undefined | ((event: any) => unknown)>} Props
 *   Attributes; `onclick` and the like are listeners, `onmount` gets the new element, and `key` tells
 *   siblings apart.
 * @typedef {{tag: string, props: Props, children: Drawn[]}} Sketch
 * @typedef {Sketch | string} Drawn
 * @typedef {Drawn | false | 0 | null | undefined} Piece Nothing is drawn for the last four.
 * @typedef {Piece | Piece[] | (Piece | Piece[])[]} Content
 */

const SVG = "http://www.w3.org/2000/svg";

/** @type {WeakMap<Node, Drawn>} */
const drawnAs = new WeakMap();

/**
 * @param {string} selector A tag with any classes: "button.primary"
 * @param {Props} [props]
 * @param {...Content} content
 * @returns {Sketch}
 */
export function h(selector, props = {}, ...content) {
  const [tag, ...classes] = selector.split(".");
  const names = [...classes, props.class].filter(Boolean).join(" ");
  return { tag, props: { ...props, class: names || undefined }, children: flatten(content) };
}

/**
 * What is left out keeps an empty place, so that its siblings keep theirs.
 * @param {Content[]} content
 * @returns {Drawn[]}
 */
function flatten(content) {
  return content.flat(2).map((piece) => piece || "");
}

/**
 * @param {Drawn | undefined} drawn
 * @param {number} index
 * @returns {string}
 */
function identity(drawn, index) {
  // Not "text", which is a tag of SVG.
  if (typeof drawn !== "object") return `#text ${index}`;
  return drawn.props.key === undefined ? `${drawn.tag} ${index}` : `${drawn.tag}#${drawn.props.key}`;
}

/**
 * @param {Element} parent
 * @param {Drawn[]} children
 * @returns {void}
 */
function patchChildren(parent, children) {
  const wanted = new Set(children.map(identity));
  /** @type {Map<string, ChildNode>} */
  const kept = new Map();
  [...parent.childNodes].forEach((node, index) => {
    const id = identity(drawnAs.get(node), index);
    if (wanted.has(id) && !kept.has(id)) kept.set(id, node);
    else node.remove();
  });
  let next = parent.firstChild;
  children.forEach((child, index) => {
    const node = kept.get(identity(child, index)) || create(parent, child);
    const isNew = !kept.delete(identity(child, index));
    patch(node, child);
    if (node === next) next = node.nextSibling;
    else parent.insertBefore(node, next);
    if (isNew && typeof child === "object" && child.props.onmount instanceof Function) {
      queueMicrotask(child.props.onmount.bind(null, node));
    }
  });
}

/**
 * @param {Element} parent
 * @param {Drawn} drawn
 * @returns {ChildNode}
 */
function create(parent, drawn) {
  if (typeof drawn === "string") return document.createTextNode("");
  const isSvg = drawn.tag === "svg" || parent.namespaceURI === SVG;
  return isSvg ? document.createElementNS(SVG, drawn.tag) : document.createElement(drawn.tag);
}

/**
 * @param {ChildNode} node
 * @param {Drawn} drawn
 * @returns {void}
 */
function patch(node, drawn) {
  const before = drawnAs.get(node);
  if (before === drawn) return;
  drawnAs.set(node, drawn);
  if (typeof drawn === "string" || !(node instanceof Element)) {
    node.nodeValue = String(drawn);
    return;
  }
  const old = typeof before === "object" ? before.props : {};
  for (const name of Object.keys({ ...old, ...drawn.props })) {
    const value = drawn.props[name];
    if (value === old[name] || name === "key" || name === "onmount") continue;
    if (name.startsWith("on")) Reflect.set(node, name, value instanceof Function ? listener(value) : null);
    else if (value === false || value === null || value === undefined) node.removeAttribute(name);
    else node.setAttribute(name, value === true ? "" : String(value));
  }
  patchChildren(node, drawn.children);
}

/**
 * Whatever an event changes is drawn. The result is dropped, since `false` would cancel the event.
 * @param {Function} handle
 * @returns {(event: Event) => void}
 */
function listener(handle) {
  return (event) => {
    handle(event);
    redraw();
  };
}

/** @type {() => void} */
let draw = () => {};
let isDue = false;

/**
 * Draws the page anew before the next frame.
 * @returns {void}
 */
export function redraw() {
  if (isDue) return;
  isDue = true;
  requestAnimationFrame(() => {
    isDue = false;
    draw();
  });
}

/**
 * Makes `view` the whole page.
 * @param {() => Content} view
 * @returns {void}
 */
export function show(view) {
  const root = /** @type {Element} */ (document.getElementById("root"));
  draw = () => patchChildren(root, flatten([view()]));
  redraw();
}
