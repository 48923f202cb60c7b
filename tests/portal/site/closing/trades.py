def equip(scene):
    pass


def crowd(scene, size):
    pass


DANISH_ROUTES = ()
