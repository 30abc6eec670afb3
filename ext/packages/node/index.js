"use strict";
const path = require("node:path");

function getLoadablePath() {
  return path.join(__dirname, "..", "..", "..", "build", "bundle", "dynsa.so");
}

function load(db) {
  if (typeof db?.loadExtension !== "function") {
    throw new TypeError(
      "dynsa.load() takes an open database with loadExtension(), as better-sqlite3 and libsql give"
    );
  }
  db.loadExtension(getLoadablePath());
}

module.exports = { getLoadablePath, load };
