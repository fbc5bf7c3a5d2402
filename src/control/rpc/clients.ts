import type { Line } from "../../../hal/line/line.js";
import type { Controller } from "../controller.js";
import { Connection, type Framing, type Service } from "./connection.js";

const MAX_CLIENTS = 64;

/** Everyone who is connected, on any address. */
export class Clients {
  /** Oldest first. */
  readonly #connections = new Set<Connection>();
  /** Serial lines are few and were named by the operator, so they need no room. */
  readonly #sockets = new Set<Connection>();
  #truncatedMessages = 0;

  constructor(private readonly service: Service) {}

  accept(line: Line, framing: Framing, onClose?: () => void): void {
    const { log } = this.service;
    if (framing === "plain" && !this.#makeRoom()) {
      log.warn({ client: line.name }, `refused: ${MAX_CLIENTS} clients are connected`);
      return void line.close();
    }
    const connection = new Connection(line, framing, this.service);
    this.#connections.add(connection);
    if (framing === "plain") this.#sockets.add(connection);
    connection.serve((truncatedBytes) => {
      this.#connections.delete(connection);
      this.#sockets.delete(connection);
      if (truncatedBytes > 0) {
        const counts = { truncatedBytes, truncatedMessages: ++this.#truncatedMessages };
        log.warn({ client: line.name, ...counts }, "the last message was truncated");
      }
      onClose?.();
    });
  }

  /** Passes the controller's news on to those who subscribe. */
  follow(news: Controller["news"]): void {
    for (const method of ["telemetry", "event"] as const) {
      news.on(method, (item: object) => {
        for (const connection of this.#connections) connection.notify(method, item);
      });
    }
  }

  async close(): Promise<void> {
    await Promise.all(Array.from(this.#connections, ({ line }) => line.close()));
  }

  /** Connections that only sit there must not lock the operator out. */
  #makeRoom(): boolean {
    if (this.#sockets.size < MAX_CLIENTS) return true;
    const idle = [...this.#sockets].filter(({ isIdle }) => isIdle);
    const oldestMs = Math.min(...idle.map(({ lastCommandMs }) => lastCommandMs));
    void idle.find(({ lastCommandMs }) => lastCommandMs === oldestMs)?.line.close();
    return idle.length > 0;
  }
}
