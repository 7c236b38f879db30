from amls_viz.vtk_common.recast import *  # noqa: F403
