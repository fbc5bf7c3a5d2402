export const fromHex = (text) => Uint8Array.from(Buffer.from(text.replace(/[\s-]/g, ""), "hex"));
export const toHex = (bytes) => [...bytes].map((b) => b.toString(16).padStart(2, "0")).join(" ");
