// The formula's tree, drawn.

import { clipped, svg } from "./dom";
import type { Node } from "./report";

const [LETTER, PADDING, GAP, LEVEL, HEIGHT] = [8.5, 20, 10, 48, 28];

/** Children come before their parent in `nodes`, so each pass is one loop. */
export function tree(nodes: Node[]): SVGElement {
  const boxes = nodes.map(({ token, children }) => {
    const label = clipped(token, 12);
    return { label, children, width: [...label].length * LETTER + PADDING, room: 0, left: 0, x: 0, y: 0 };
  });
  const below = (box: (typeof boxes)[number]) => box.children.flatMap((index) => boxes[index] ?? []);
  const roomBelow = (box: (typeof boxes)[number]) => below(box).reduce((sum, child) => sum + child.room, 0);
  for (const box of boxes) box.room = Math.max(box.width + GAP, roomBelow(box));
  for (const box of boxes.toReversed()) {
    let left = box.left + (box.room - roomBelow(box)) / 2;
    for (const child of below(box)) [child.left, child.y, left] = [left, box.y + LEVEL, left + child.room];
  }
  for (const box of boxes) box.x = box.left + box.room / 2;

  const edges = boxes.flatMap((box) => below(box).map((child) => `M${box.x} ${box.y + HEIGHT / 2}L${child.x} ${child.y + HEIGHT / 2}`));
  const drawn = boxes.map(({ label, children, width, x, y }) =>
    svg(
      "g",
      { class: children.length ? "operator" : "operand" },
      svg("rect", { x: x - width / 2, y, width, height: HEIGHT, rx: 6 }),
      svg("text", { x, y: y + HEIGHT / 2 }, label),
    ),
  );
  const [width, height] = [boxes.at(-1)?.room ?? 0, Math.max(...boxes.map((box) => box.y)) + HEIGHT + 2];
  const frame = { width, height, viewBox: `0 -1 ${width} ${height}`, role: "img", "aria-label": "The formula's tree" };
  return svg("svg", frame, svg("path", { d: edges.join("") }), ...drawn);
}
