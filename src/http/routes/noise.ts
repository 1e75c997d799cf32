import type { Route } from '../route.ts'

export const noiseRoutes: Route[] = []
