// Draws the formula's syntax tree.

import { abbreviate, byId, svg } from "./dom";
import type { TreeNode } from "./report";

const MAX_LABEL_LENGTH = 60;
// These sizes are in pixels.
const BOX_HEIGHT = 28;
const BOX_PADDING = 20;
const BOX_GAP = 10;
const LEVEL_HEIGHT = 48;

interface Box {
  label: string;
  children: Box[];
  width: number;
  /** The width that the box and all its descendants need. */
  subtreeWidth: number;
  /** `x` is the centre of the box, and `y` is its top. */
  x: number;
  y: number;
}

/** The nodes that are on the screen, as JSON. An unchanged tree is not redrawn, so that it keeps its scroll position. */
let drawnNodes: string | undefined;

/** Draws `nodes`, which are in postfix order. Without nodes, it shows the text `fallback`. */
export function showTree(nodes: TreeNode[] | undefined, fallback: string): void {
  const json = JSON.stringify(nodes ?? fallback);
  if (json === drawnNodes) return;
  drawnNodes = json;
  const frame = byId("tree");
  frame.replaceChildren(nodes ? draw(layOut(nodes)) : fallback);
  // A large tree opens at its root, which is in the middle of the top edge.
  frame.scrollTo((frame.scrollWidth - frame.clientWidth) / 2, 0);
}

const totalWidth = (boxes: Box[]): number => boxes.reduce((sum, box) => sum + box.subtreeWidth, 0);

/** Children come before their parent in `nodes`. A forward loop can therefore compute the widths, and a backward loop the positions. */
function layOut(nodes: TreeNode[]): Box[] {
  const ruler = document.createElement("canvas").getContext("2d") as CanvasRenderingContext2D;
  ruler.font = `14px ${getComputedStyle(document.body).getPropertyValue("--mono")}`;
  const boxes: Box[] = [];
  for (const node of nodes) {
    const label = abbreviate(node.token, MAX_LABEL_LENGTH);
    const children = node.children.flatMap((index) => boxes[index] ?? []);
    const width = ruler.measureText(label).width + BOX_PADDING;
    const subtreeWidth = Math.max(width + BOX_GAP, totalWidth(children));
    boxes.push({ label, children, width, subtreeWidth, x: subtreeWidth / 2, y: 0 });
  }
  for (const parent of boxes.toReversed()) {
    let left = parent.x - totalWidth(parent.children) / 2;
    for (const child of parent.children) {
      child.x = left + child.subtreeWidth / 2;
      child.y = parent.y + LEVEL_HEIGHT;
      left += child.subtreeWidth;
    }
  }
  return boxes;
}

function draw(boxes: Box[]): SVGElement {
  const centre = (box: Box) => `${box.x} ${box.y + BOX_HEIGHT / 2}`;
  const edges = boxes.flatMap((parent) => parent.children.map((child) => `M${centre(parent)}L${centre(child)}`));
  const width = boxes.at(-1)?.subtreeWidth ?? 0;
  const height = Math.max(...boxes.map((box) => box.y)) + BOX_HEIGHT + 2;
  const attributes = { width, height, viewBox: `0 -1 ${width} ${height}`, role: "img", "aria-label": "The formula's tree" };
  return svg("svg", attributes, svg("path", { d: edges.join("") }), ...boxes.map(drawBox));
}

function drawBox({ label, children, width, x, y }: Box): SVGElement {
  return svg(
    "g",
    { class: children.length ? "operator" : "operand" },
    svg("rect", { x: x - width / 2, y, width, height: BOX_HEIGHT, rx: 6 }),
    svg("text", { x, y: y + BOX_HEIGHT / 2 }, label),
  );
}
