def equip(scene):
    pass


def crowd(scene, size):
    pass
