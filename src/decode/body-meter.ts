/** Hears of a body's size before the memory is used. */
export interface BodyMeter {
  /** The body, sent or decompressed, is about to be this large. Makes the reader wait, or throws a Refusal. */
  reach(size: number): Promise<void> | undefined
}

const meters = new WeakMap<Request, BodyMeter>()

export function meterBody(request: Request, meter: BodyMeter): void {
  meters.set(request, meter)
}

export function meterOf(request: Request): BodyMeter | undefined {
  return meters.get(request)
}
