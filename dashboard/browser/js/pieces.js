// Puts a frame together from the pieces that `parts/pieces.py` has cut it into. It computes nothing.

export function assemble(pieces, frame) {
  return new Map(Object.entries(frame).map(([key, places]) => [key, places.map((place) => pieces[place]).join("")]));
}
