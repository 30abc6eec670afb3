/** An open database of better-sqlite3, libsql, or another driver that loads extensions. */
export interface Database {
  loadExtension(path: string): unknown;
}

/** The extension's file, for whatever loads SQLite extensions by path. */
export function getLoadablePath(): string;

/** Adds dynsa to a connection. */
export function load(db: Database): void;
