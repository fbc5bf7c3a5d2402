import type { Hardware } from "../../rig/hardware.js";
import type { Raise } from "../runtime/events.js";
import { hardwareOf, nextLinkState, type LinkInput, type LinkState } from "./link-state.js";

/** The connection to the array: opens and closes it, holds its state, and announces it. */
export class Link {
  #state: LinkState = { name: "down", reason: null };
  #announced: "up" | "down" | undefined;

  constructor(
    private readonly open: () => Promise<Hardware>,
    private readonly raise: Raise,
  ) {}

  get state(): LinkState {
    return this.#state;
  }

  get hardware(): Hardware | undefined {
    return hardwareOf(this.#state);
  }

  async connect(): Promise<Hardware> {
    const stopping = new Error("the controller is stopping");
    this.input({ name: "attempt" });
    if (this.#state.name !== "connecting") throw stopping;
    const hardware = await this.open();
    this.input({ name: "connected", hardware });
    if (this.hardware) return hardware;
    await hardware.array.close();
    throw stopping;
  }

  async close(input: Extract<LinkInput, { name: "failed" | "stop" }>): Promise<void> {
    const { hardware } = this;
    this.input(input);
    await hardware?.array.close();
  }

  /** A run of failed attempts raises one `linkDown`, and the first success one `linkUp`. */
  input(input: LinkInput): void {
    const state = (this.#state = nextLinkState(this.#state, input));
    if (state.name === "ready" && this.#announced !== "up") {
      this.#announced = "up";
      this.raise("linkUp", "the array is connected and holds the wanted table");
    } else if (state.name === "down" && this.#announced !== "down") {
      this.#announced = "down";
      this.raise("linkDown", state.reason!);
    }
  }
}
