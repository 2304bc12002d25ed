
// How paths, sizes and times are written.

/** @param {number} bytes */
function showSize(bytes) {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  const figure = bytes / 1024 ** power;
  return `${power ? figure.toFixed(1) : figure} ${["B", "KiB", "MiB", "GiB", "TiB"][power]}`;
}

/** In the reader's own time zone. @param {Doc} doc @param {boolean} withTime */
function showDate(doc, withTime) {
  if (doc.time === null) return "";
  const date = new Date(doc.time * 1000);
  const local = new Date(date.getTime() - date.getTimezoneOffset() * 60000).toJSON() ?? "";
  return local.slice(0, withTime ? 16 : 10).replace("T", " ");
}

/**
 * The folders in which a path differs from another, and its name.
 * @param {Doc} doc @param {Doc} other @returns {string[]}
 */
function shortened(doc, other) {
  if (!doc.isFile || !other.isFile) return ["", doc.name];
  const own = doc.name.split("/");
  const theirs = other.name.split("/").slice(0, -1);
  const name = own.pop();
  let start = 0;
  while (start < own.length && own[start] === theirs[start]) start++;
  let end = 0;
  while (start + end < Math.min(own.length, theirs.length) && own.at(-1 - end) === theirs.at(-1 - end)) end++;
  const differing = own.slice(start, own.length - end);
  // Two files of one folder are still shown with its name.
  if (!differing.length) return [own.length ? `${own.length > 1 ? "…/" : ""}${own.at(-1)}/` : "", name];
  return [`${[...(start ? ["…"] : []), ...differing, ...(end ? ["…"] : [])].join("/")}/`, name];
}

/** @param {string} tag @param {Doc} doc @param {Doc} other */
function makePath(tag, doc, other) {
  const [folders, name] = shortened(doc, other);
  const parts = [make("span", { className: "name" }, name)];
  if (folders) parts.unshift(make("span", { className: "folders" }, folders));
  return make(tag, { className: "path", title: doc.name }, ...parts);
}
