"""Many files to one raster, tile by tile, in bounded memory.

`parts` sorts each file into blocks, once. `survey` sums the files up, `layout` cuts the raster
into overlapping tiles, `tuning` chooses one method for all, `tiles` runs the pipeline on each, and
`assembling` fades them into each other. `running.mosaic` hands these steps to Dask.
"""
