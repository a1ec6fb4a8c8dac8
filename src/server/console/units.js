// Formats numbers, durations, sizes and dates for people to read.

/**
 * A number with a typographic minus sign. A value that rounds to zero gets no sign.
 * @param {number} value @param {number} decimals @returns {string}
 */
export function fixed(value, decimals) {
  const digits = Math.abs(value).toFixed(decimals);
  return value < 0 && Number(digits) > 0 ? `−${digits}` : digits;
}

/** @param {number | null | undefined} value @returns {string} */
export function degrees(value) {
  return typeof value === "number" ? `${fixed(value, 1)}°` : "–";
}

/** @param {number} seconds @returns {string} */
export function duration(seconds) {
  const minutes = Math.round(seconds / 60);
  if (seconds < 100) return `${Math.round(seconds)} s`;
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/** @param {number} bytes @returns {string} */
export function size(bytes) {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(bytes, 1)) / 3));
  const value = bytes / 1000 ** power;
  return `${fixed(value, power > 0 && value < 10 ? 1 : 0)} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}

/** @param {string | null} timestamp @returns {string} */
export function dateAndTime(timestamp) {
  return timestamp ? new Date(timestamp).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" }) : "";
}
