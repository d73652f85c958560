// The style sheet's colours, for the canvases, and the scale of velocities.

const style = getComputedStyle(document.documentElement);
const names = /** @type {const} */ ([
  "ink",
  "soft",
  "line",
  "automatic",
  "manual",
  "predicted",
  "reciprocal",
  "doubtful",
  "unused",
  "others",
  "selected",
]);

export const colours = /** @type {Record<(typeof names)[number], string>} */ (
  Object.fromEntries(names.map((name) => [name, style.getPropertyValue(`--${name}`)]))
);
export const font = `11px ${style.fontFamily}`;

/** Viridis, at even steps. */
const STOPS = [
  [68, 1, 84],
  [71, 45, 123],
  [59, 82, 139],
  [44, 114, 142],
  [33, 145, 140],
  [40, 174, 128],
  [94, 201, 98],
  [173, 220, 48],
  [253, 231, 37],
];

/** Red, green and blue for each of 256 levels. */
export const scale = Array.from({ length: 256 }, (_, level) => {
  const place = (level / 256) * (STOPS.length - 1);
  const [from, to] = STOPS.slice(Math.floor(place));
  return from.map((value, part) => value + (place % 1) * (to[part] - value));
});
